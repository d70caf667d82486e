"""Works a model out anew, for another time or for drawn values of its uncertain parameters."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import attrs

from relframe._errors import Unsupported
from relframe._terms import TIME, ExpressionError, in_order, rewritten
from relframe.ir._elements import BasicEvent
from relframe.ir._laws import Probability
from relframe.ir._numbers import ByPhase, Derived, Timed, term_of
from relframe.ir._tree import FaultTree

if TYPE_CHECKING:
    from relframe._draws import Draws

Part = TypeVar("Part")


def timed_events(tree: FaultTree) -> Iterator[BasicEvent]:
    """The events whose probability is a formula of the time."""
    for event in tree.events:
        if isinstance(event.law, Probability) and isinstance(event.law.probability, Timed):
            yield event


def at_time(tree: FaultTree, time: float) -> FaultTree:
    """The tree with each formula of the time fixed at this time. Expand common causes first."""
    from relframe._expressions import Scope

    parameters = dict(tree.parameters)
    scope, now = Scope(parameters), term_of(float(time))

    def fixed(number: float, *, parameter: bool = False) -> float:
        term = rewritten(term_of(number), lambda call: now if call == TIME else call)
        return scope.number(term, parameter=parameter)

    timed = {name: term_of(each) for name, each in parameters.items() if isinstance(each, Timed)}
    failures = []
    for name in in_order(timed):
        try:
            parameters[name] = fixed(parameters[name], parameter=True)
        except ExpressionError as error:
            # It matters only if an event uses it.
            failures.append(str(error))
            del parameters[name]
    events = {event.name: event for event in tree.events}
    for event in timed_events(tree):
        try:
            value = fixed(event.law.probability)  # type: ignore[union-attr]
            if not 0 <= value <= 1:
                raise ExpressionError(f"its formula gives {value:.6g}")
        except ExpressionError as error:
            reason = failures[0] if failures else error
            message = f"{event.name!r} has no probability at the time {time:.12g}: {reason}"
            raise Unsupported(message, event.where) from error
        events[event.name] = attrs.evolve(event, law=Probability(value))
    return attrs.evolve(tree, events=events.values(), parameters=parameters)


def draw_parameters(tree: FaultTree, count: int, seed: int, batch: int = 0) -> "Draws":
    """`count` joint samples of the uncertain parameters. Raises `Unsupported` if there is none."""
    from relframe._draws import Draws

    return Draws(tree, count, seed, batch)


def with_numbers(part: Part, change: Callable[[Derived], float]) -> Part:
    """A copy of a tree, or of any part of one, in which every derived number is changed."""
    old: Any = part
    new: Any = part
    if isinstance(old, Derived):
        new = change(old)
    elif isinstance(old, ByPhase):
        new = ByPhase(with_numbers(old.values, change))
    elif isinstance(old, tuple):
        items = tuple(with_numbers(each, change) for each in old)
        new = old if all(a is b for a, b in zip(items, old, strict=True)) else items
    elif attrs.has(type(old)):
        values = ((field.name, getattr(old, field.name)) for field in attrs.fields(type(old)))
        changes = {key: to for key, was in values if (to := with_numbers(was, change)) is not was}
        new = attrs.evolve(old, **changes) if changes else old
    return new  # type: ignore[no-any-return]
