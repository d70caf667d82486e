"""What both routes to the propagation measures share: their scope, and the ranking."""

import math
from collections.abc import Iterator, Mapping

from attrs import evolve, frozen

from relframe import Guarantee, Result, Unsupported
from relframe.ir import BasicEvent, Element, FaultTree, Gate, GateKind, Probability, Role

_GATES = frozenset(("and", "or", "vote", "xor", "not", "inhibit", "pand"))


@frozen
class Scope:
    """The part of a tree in which a fault can climb to the top."""

    tree: FaultTree
    top: str
    events: tuple[BasicEvent, ...]
    """In the order of the file."""
    gates: tuple[Gate, ...]
    """Each after all of its inputs."""

    @property
    def starters(self) -> list[BasicEvent]:
        return [event for event in self.events if not is_circumstance(event)]


def is_circumstance(element: Element) -> bool:
    """It is there or not, and is no fault."""
    return isinstance(element, BasicEvent) and (
        element.house or element.role in (Role.CONDITIONING, Role.EXTERNAL)
    )


def chance(event: BasicEvent) -> float:
    assert isinstance(event.law, Probability)
    return event.law.probability


def scope_of(tree: FaultTree) -> Scope:
    """The scope, or `Unsupported` if propagation has no meaning for the tree."""
    if tree.phases or tree.top is None:
        raise Unsupported("propagation has no meaning for a phased mission", tree.where)
    order = tree.beneath([tree.top])
    inside = set(order)
    for refusal in _refusals(tree, inside):
        raise refusal
    scope = Scope(
        tree,
        tree.top,
        tuple(event for event in tree.events if event.name in inside),
        tuple(gate for name in order if isinstance(gate := tree.elements[name], Gate)),
    )
    if (total := math.fsum(map(chance, scope.starters))) > 1 + 1e-12:
        raise Unsupported(
            f"the starting probabilities add up to {total:.13g}, but at most one event starts a "
            "fault, so their sum cannot exceed 1",
            tree.where,
        )
    return scope


def _refusals(tree: FaultTree, inside: set[str]) -> Iterator[Unsupported]:
    lead = "propagation has no meaning for"
    for gate in tree.gates:
        restricts = gate.kind.is_restriction and not inside.isdisjoint(tree.beneath(gate.inputs))
        if restricts or (gate.name in inside and gate.kind not in _GATES):
            yield Unsupported(f"{lead} the {gate.kind.upper()} gate {gate.name!r}", gate.where)
    for event in tree.events:
        traits = {"imperfect coverage": event.coverage != 1}
        if event.name in inside:
            traits["a law of time in place of a probability"] = not isinstance(
                event.law, Probability
            )
            traits["repair"] = event.repair is not None
            traits["susceptibility"] = event.susceptibility != 1
        for trait in filter(traits.get, traits):
            yield Unsupported(f"{lead} {trait} ({event.name!r})", event.where)
    for dependency in tree.dependencies:
        if not inside.isdisjoint(dependency.targets):
            yield Unsupported(f"{lead} the dependency on {dependency.trigger!r}", dependency.where)
    for inspection in tree.inspections:
        if not inside.isdisjoint(inspection.targets):
            yield Unsupported(f"{lead} inspections", inspection.where)


def met_twice(scope: Scope) -> list[str]:
    """The shared elements that one run may meet by two ways, and so draws twice."""
    askers = [
        gate
        for gate in scope.gates
        if gate.kind is not GateKind.OR and gate.k != 1 and len(gate.inputs) > 1
    ]
    region = scope.tree.beneath(gate.name for gate in askers)
    listings = dict.fromkeys(region, 0)
    gates = [gate for name in region if isinstance(gate := scope.tree.elements[name], Gate)]
    for gate in gates:
        for name in gate.inputs:
            listings[name] += 1
    shared = [name for name in region if listings[name] > 1]
    # For each element, a bit for every shared element at or beneath it.
    below = {name: 1 << index for index, name in enumerate(shared)}
    twice = 0
    for gate in gates:
        seen = 0
        for name in gate.inputs:
            bits = below.get(name, 0)
            twice |= seen & bits
            seen |= bits
            listings[name] -= 1
            if not listings[name]:
                below.pop(name, None)
        below[gate.name] = below.get(gate.name, 0) | seen
    return [name for name, bit in zip(shared, reversed(f"{twice:b}"), strict=False) if bit == "1"]


def cautions(scope: Scope) -> Iterator[str]:
    if twice := met_twice(scope):
        more = f" and {len(twice) - 5} more" if len(twice) > 5 else ""
        yield (
            f"one fault can meet {', '.join(map(repr, twice[:5]))}{more} twice, and propagation "
            "draws anew each time, which hides a common cause; the measure probability does not"
        )
    if not scope.starters:
        yield "no event can start a fault: all are conditioning or external events"


def ranked(
    measure: str, answers: Mapping[str | None, tuple[float, float]], method: str
) -> list[Result]:
    """The total, then the subjects from the main cause down. Equal answers share a rank."""

    def result(subject: str | None) -> Result:
        lower, upper = sorted(min(value, 1.0) for value in answers[subject])
        exact = Result.exact(measure, upper, subject=subject, method=method)
        if measure != "propagation_range":
            return exact
        value = upper if lower == upper else None
        return evolve(exact, guarantee=Guarantee.RANGE, value=value, lower=lower)

    # Rounding errors must not decide between events that are alike.
    weights = {
        subject: [-float(f"{value:.11e}") for value in reversed(ends)]
        for subject, ends in answers.items()
        if subject is not None
    }
    ranks: dict[tuple[float, ...], int] = {}
    results = [result(None)]
    for place, subject in enumerate(sorted(weights, key=weights.__getitem__), 1):
        rank = ranks.setdefault(tuple(weights[subject]), place)
        results.append(evolve(result(subject), details={"rank": rank}))
    return results
