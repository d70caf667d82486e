"""State machines and templates as states and arrows, with nothing yet about how they look."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from attrs import field, frozen

from relframe._automata_requests import network_of
from relframe._drawing.laws import amount, law_words
from relframe._registry import Registry
from relframe.ir import AutomataModel
from relframe.ir import automata as ir

Point: TypeAlias = tuple[float, float]
Labels: TypeAlias = Mapping[str, str]
"""Texts by their kind, such as `guard`."""


@frozen(kw_only=True)
class State:
    key: str
    name: str
    kind: str = "normal"
    """`down`, or one of the kinds of `ir.Node`."""
    labels: Labels = field(factory=dict)
    positions: Mapping[str, Point] = field(factory=dict)


@frozen(kw_only=True)
class Arrow:
    source: str
    target: str
    labels: Labels
    positions: Mapping[str, Point] = field(factory=dict)
    bends: Sequence[Point] = ()


@frozen(kw_only=True)
class Automaton:
    title: str
    initial: str
    states: Sequence[State]
    arrows: Sequence[Arrow]


def automata(model: AutomataModel, plugins: Registry) -> list[Automaton]:
    """The model's state machines or, if it has none, the templates of its network."""
    if isinstance(model, ir.FaultModel) and model.machines:
        return [_machine(machine) for machine in model.machines]
    drawn = isinstance(model, ir.Network)
    return [_template(template, drawn) for template in network_of(model, plugins).templates]


def _machine(machine: ir.Machine) -> Automaton:
    return Automaton(
        title=machine.name,
        initial=machine.initial,
        states=[
            State(key=name, name=name, kind="down" if name in machine.down else "normal")
            for name in machine.states
        ],
        arrows=[arrow for each in machine.transitions for arrow in _transition(each)],
    )


def _transition(edge: ir.Transition) -> Iterator[Arrow]:
    if edge.delay is not None:
        labels = {"guard": law_words(edge.delay)}
    elif edge.on:
        labels = {"channel": f"fault of {' or '.join(edge.on)}"}
    else:
        labels = {"channel": f"{' and '.join(edge.cleared)} cleared"}
    if edge.renew:
        labels["update"] = f"renew {', '.join(edge.renew)}"
    if edge.uncovered is None:
        yield Arrow(source=edge.source, target=edge.target, labels=labels)
        return
    for target, weight in (
        (edge.target, f"covered: {amount(edge.coverage)}"),
        (edge.uncovered, f"uncovered: {amount(1 - edge.coverage)}"),
    ):
        yield Arrow(source=edge.source, target=target, labels=labels | {"weight": weight})


def _template(template: ir.Template, drawn: bool) -> Automaton:
    """`drawn` says that a person placed its locations."""
    parameters = " ".join(template.parameters.text.split()) if template.parameters else ""
    return Automaton(
        title=template.name + f"({parameters})" * bool(parameters),
        initial=template.initial,
        states=[
            State(
                key=node.key,
                name=node.name,
                kind=node.kind,
                labels=_texts(node, "invariant", "rate"),
                positions=node.positions if drawn else {},
            )
            for node in template.nodes
        ],
        arrows=[
            Arrow(
                source=edge.source,
                target=edge.target,
                labels=_texts(edge, "select", "guard", "channel", "update", "weight"),
                positions=edge.positions,
                bends=edge.bends,
            )
            for edge in template.edges
        ],
    )


def _texts(owner: ir.Node | ir.Edge, *kinds: str) -> dict[str, str]:
    return {kind: label.text.strip() for kind in kinds if (label := getattr(owner, kind))}
