"""Deep and wide trees with known answers, written as each format's users would write them."""

import math

RATE, TIME = 1e-9, 1000.0


def chain(gates):
    """Each gate is over one event and the next gate, and any event fails the top."""
    logic = {f"g{n}": ("or", [f"e{n}", f"g{n + 1}"]) for n in range(gates - 1)}
    logic[f"g{gates - 1}"] = ("or", [f"e{gates - 1}", f"e{gates}"])
    return logic, gates + 1, -math.expm1(-RATE * TIME * (gates + 1))


def pairs(events):
    """Any pair of events that fails together fails the top, through gates of a hundred pairs."""
    count = events // 2
    logic = {"g0": ("or", [f"h{n}" for n in range(count // 100)])}
    logic |= {f"h{n}": ("or", [f"p{100 * n + m}" for m in range(100)]) for n in range(count // 100)}
    logic |= {f"p{n}": ("and", [f"e{2 * n}", f"e{2 * n + 1}"]) for n in range(count)}
    return logic, events, -math.expm1(count * math.log1p(-(math.expm1(-RATE * TIME) ** 2)))


def galileo(logic, events):
    lines = [f"{name} {kind} {' '.join(inputs)};" for name, (kind, inputs) in logic.items()]
    return "\n".join(["toplevel g0;", *lines, *(f"e{n} lambda={RATE};" for n in range(events))])


def toml(logic, events):
    lines = ['format = 1\ntop = "g0"\n[gates]']
    lines += [f"{name} = {{ type = {k!r}, inputs = {each} }}" for name, (k, each) in logic.items()]
    return "\n".join([*lines, "[events]", *(f"e{n} = {{ rate = {RATE} }}" for n in range(events))])


def open_psa(logic, events):
    lines = ['<opsa-mef><define-fault-tree name="large">']
    for name, (kind, inputs) in logic.items():
        references = "".join(f'<event name="{each}"/>' for each in inputs)
        lines.append(f'<define-gate name="{name}"><{kind}>{references}</{kind}></define-gate>')
    law = f'<exponential><float value="{RATE}"/><system-mission-time/></exponential>'
    lines += [f'<define-basic-event name="e{n}">{law}</define-basic-event>' for n in range(events)]
    return "\n".join([*lines, "</define-fault-tree></opsa-mef>"])


WRITERS = {"galileo": galileo, "toml": toml, "open-psa": open_psa}
