"""Short ways to write an UPPAAL model, and to hold an estimate to a known value."""

from xml.sax.saxutils import escape

import relframe
from helpers import model

_KINDS = {"rate": "exponentialrate", "sync": "synchronisation", "do": "assignment"}
_KINDS["weight"] = "probability"


def _labels(labels):
    return "".join(
        f'\n<label kind="{_KINDS.get(kind, kind)}">{escape(str(text))}</label>'
        for kind, text in labels.items()
    )


def place(name, mark=None, **labels):
    marker = f"<{mark}/>" if mark else ""
    return f'<location id="{name}"><name>{name}</name>{_labels(labels)}{marker}</location>'


def point(name):
    return f'<branchpoint id="{name}"/>'


def edge(source, target, **labels):
    ends = f'<source ref="{source}"/><target ref="{target}"/>'
    return f"<transition>{ends}{_labels(labels)}</transition>"


def template(name, *parts, local="clock x;", parameters=""):
    """The first part is the initial location."""
    head = f"<name>{name}</name><parameter>{escape(parameters)}</parameter>"
    initial = parts[0].split('"')[1]
    body = "\n".join(parts)
    return (
        f"<template>{head}\n<declaration>{escape(local)}</declaration>\n{body}\n"
        f'<init ref="{initial}"/></template>'
    )


def xml(*templates, shared="", system=None, queries=()):
    names = [each.split("<name>")[1].split("<")[0] for each in templates]
    static = [name for name in names if f"dynamic {name}(" not in shared]
    system = system or f"system {', '.join(static)};"
    stored = "".join(f"\n<query><formula>{escape(each)}</formula></query>" for each in queries)
    body = "\n".join(templates)
    return (
        f"<nta>\n<declaration>{escape(shared)}</declaration>\n{body}\n"
        f"<system>{escape(system)}</system>\n<queries>{stored}</queries>\n</nta>\n"
    )


def network(*templates, **keywords):
    return model(xml(*templates, **keywords), ".xml")


def sampling(runs=20_000, **keywords):
    """A right answer is missed once in a million."""
    return relframe.Options(**{"seed": 1, "jobs": 1, "confidence": 1 - 1e-6} | keywords, runs=runs)


def ask(subject, query, runs=20_000, **keywords):
    [result] = relframe.analyze(subject, query=query, options=sampling(runs, **keywords)).results
    return result


def holds(result, expected, width=0.07):
    """The interval has the value, and is narrow enough for that to mean something."""
    assert result.lower <= expected <= result.upper
    assert result.upper - result.lower <= width * max(1, abs(expected))
    return True


def certain(subject, query):
    """The outcome that each of some runs has."""
    value = ask(subject, query, runs=200).value
    assert value in (0, 1)
    return bool(value)
