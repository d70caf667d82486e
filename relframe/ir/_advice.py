"""Warnings about trees that are valid, but may not say what their author meant."""

from collections.abc import Iterator, Sequence

from relframe._errors import located
from relframe._lookalikes import appearance
from relframe.ir._elements import BasicEvent, GateKind
from relframe.ir._relevance import influences, restricted
from relframe.ir._spares import spare_modules, waiting
from relframe.ir._tree import Element, FaultTree


def advice(tree: FaultTree, *, own_top: bool = True) -> Iterator[str]:
    """What is suspicious about a valid tree, and which debatable readings apply to it.

    Under a top that is not the model's own, unused elements are to be expected.
    """
    yield from _unused(tree) if own_top else ()
    asleep = waiting(tree)
    spares = (name for gate in tree.gates if gate.kind == "spare" for name in gate.inputs[1:])
    if awake := [tree.elements[name] for name in dict.fromkeys(spares) if name not in asleep]:
        message = "these spares are active from the start, since gates join them to the top event"
        yield _listing(message, awake)
    yield from _twins(tree)
    counting = [g for g in tree.gates if g.kind in (GateKind.VOTE, GateKind.XOR)]
    if repeating := [gate for gate in counting if len(set(gate.inputs)) < len(gate.inputs)]:
        yield _listing("an input that is listed twice counts twice in", repeating)
    for module in spare_modules(tree):
        users = {g.name for root in module.roots for g in tree.parents[root] if g.kind == "spare"}
        if users <= set(module.members):
            roots = [tree.elements[root] for root in module.roots]
            yield _listing("a spare module that holds its own spare gate never wakes", roots)
    inspected = {name for inspection in tree.inspections for name in inspection.targets}
    detectable = [event for event in tree.events if event.detectable_stage is not None]
    if unwatched := [event for event in detectable if event.name not in inspected]:
        yield _listing("no inspection looks at the detectable stage of", unwatched)
    noticed = {event.name for event in detectable}
    for inspection in tree.inspections:
        if noticed.isdisjoint(inspection.targets):
            message = "this inspection never renews anything: no target has a detectable stage"
            yield located(message, inspection.where)
    yield from _repair_reading(tree, inspected)


def _unused(tree: FaultTree) -> Iterator[str]:
    leaky = [event.name for event in tree.events if event.coverage != 1]
    needed = influences(tree, [*tree.tops, *leaky])
    used = needed.union(*(group.members for group in tree.common_causes))
    if unused := [element for name, element in tree.elements.items() if name not in used]:
        wakes = waiting(restricted(tree, needed)) - waiting(tree)
        exception = ", except by keeping a spare active" if wakes else ""
        yield _listing(f"these cannot affect the top event{exception}", unused)


def _twins(tree: FaultTree) -> Iterator[str]:
    """One component under two spellings would count as two that fail independently."""
    first: dict[str, str] = {}
    for name, element in tree.elements.items():
        if (other := first.setdefault(appearance(name), name)) != name:
            yield located(f"{other!a} and {name!a} look alike, but are two elements", element.where)
            return


def _repair_reading(tree: FaultTree, inspected: set[str]) -> Iterator[str]:
    watched = [name for gate in tree.gates if not gate.kind.is_static for name in gate.inputs]
    for dependency in tree.dependencies:
        watched += [dependency.trigger, *dependency.targets]
    below = (tree.elements[name] for name in tree.beneath(watched))
    events = [element for element in below if isinstance(element, BasicEvent)]
    if repaired := [e for e in events if e.repair is not None or e.name in inspected]:
        yield _listing(
            "tools differ on repair under dynamic gates and dependencies; relframe's reading "
            "(see its page on semantics) applies to",
            repaired,
        )


def _listing(message: str, elements: Sequence[Element]) -> str:
    names = ", ".join(repr(element.name) for element in elements[:5])
    more = f" and {len(elements) - 5} more" if len(elements) > 5 else ""
    return located(f"{message}: {names}{more}", elements[0].where)
