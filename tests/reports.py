"""Shared by the tests of reports and figures: awkward models, and a way into a report's page."""

import json
import random
import re

import relframe
from relframe import Result, ir
from relframe.plugin import Backend, hookimpl

QUICK = relframe.Options(jobs=1, seed=1, runs=2000, timeout=120)
HOSTILE = [
    "<script>window.hacked=1</script>",
    '"><img src=x onerror="window.hacked=1">',
    "</text></svg></title><svg onload='window.hacked=1'>",
    "]]><!-- &amp; &#60;b&#62;",
    "{{ 7*7 }} {% raw %} ${7*7}",
    '"]; evil [label="x',
    "\\N \\G \\l ends in \\",
    "$\\frac{$ _x",
    "__proto__",
    "冷却ポンプ・第二系統の予備電源装置の故障",
    "W" * 300,
]
UNPRINTABLE = {"esc\x1b[31m\u202etxt": "esc\\x1b[31m\\u202etxt", "two\x0blines": "two"}


def hostile_mission():
    """The names stand for events, gates, phases and descriptions."""
    names = [*HOSTILE, *UNPRINTABLE]
    events = [ir.BasicEvent(name, ir.Exponential(0.01), description=name) for name in names]
    gates = [ir.Gate(f"{HOSTILE[0]}!", "vote", names, k=2, description=HOSTILE[1])]
    phases = [ir.Phase(name, 1.0) for name in HOSTILE]
    return ir.FaultTree(
        top=gates[0].name, gates=gates, events=events, phases=phases, description=HOSTILE[2]
    )


def hostile_machine():
    from relframe.ir import automata

    names = [*HOSTILE, *UNPRINTABLE]
    edges = [
        automata.Transition(source=a, target=b, delay=ir.Exponential(1.0))
        for a, b in zip(names, [*names[1:], names[0]], strict=True)
    ]
    machine = automata.Machine(name=names[1], initial=names[0], down=names[-1:], transitions=edges)
    return automata.FaultModel(machines=[machine], top=machine.name, mission_time=10.0)


def large_tree(trains=30, levels=36):
    """Over 1,000 gates. Trains share events, and each level uses the one below twice."""
    draw = random.Random(1)
    events = [ir.BasicEvent(f"e{n}", ir.Probability(0.001)) for n in range(3 * trains)]
    gates = [ir.Gate("top", "or", [f"t{train} level 0" for train in range(trains)])]
    for train in range(trains):
        own = [event.name for event in events[3 * train :][:4]]
        for level in range(levels):
            below = [f"t{train} level {n}" for n in (level + 1, level + 2) if n < levels]
            kind = "and" if level % 3 == 1 else "or"
            gates.append(ir.Gate(f"t{train} level {level}", kind, [*below, draw.choice(own)]))
    return ir.FaultTree(top="top", gates=gates, events=events)


def nodes_of(report):
    data = re.search(r'id="tree-data">(.*?)</script>', report.html, re.DOTALL)
    return {node["name"]: node for node in json.loads(data[1])["nodes"]}


def section_of(html, key):
    """The words of a section."""
    found = re.search(f'<section id="{key}".*?</section>', html, re.DOTALL)
    return " ".join(re.sub("<[^>]*>", " ", found[0]).split()) if found else None


class Wrong(Backend):
    """A backend with a fault."""

    name = "wrong"
    measures = frozenset(("unreliability",))
    features = frozenset(ir.Feature)

    def solve(self, model, question, context):
        return [Result.exact(question.measure, 0.75, time=time) for time in question.times]

    @hookimpl
    def relframe_backends(self):
        return [self]
