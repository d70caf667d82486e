"""Minimal cut sets: how many there are, and the likeliest."""

import math
from collections.abc import Iterator
from typing import TypeAlias

from attrs import evolve

from relframe import Result, Unsupported
from relframe.plugin import Context, Question
from relframe_bdd import _kernel
from relframe_bdd._budget import room, within_budget
from relframe_bdd._logic import UNDERFLOW, Logic
from relframe_bdd._probability import bounds, probability

Counts: TypeAlias = dict[int, int]
"""How many sets there are of each order."""

# Dearer than any possible event, so that sets with an impossible one come last.
_COST_OF_IMPOSSIBLE = 1e6
# Python refuses to print much longer numbers.
_MOST_BITS = 14_000
_NEGATION = (
    "the tree has NOT or XOR gates: each cut set is a smallest set of events that fails the top "
    "while all others work, and its probability is that of its own events alone"
)


def family(logic: Logic, context: Context) -> _kernel.CutSets | None:
    """The cut sets of every part, or None if the top holds while nothing has failed."""
    diagram = logic.diagram(context)
    if diagram.root & 1:
        return None

    def build() -> _kernel.CutSets:
        monotone = [part.monotone for part in diagram.parts]
        nodes = max(room(context) - diagram.program.size // 2, 0)
        with within_budget(context):
            return _kernel.CutSets(diagram.program, monotone, nodes, context.seconds_left())

    return context.keep(("bdd cut sets", logic.key), build)


def count(logic: Logic, question: Question, context: Context) -> Iterator[Result]:
    counts = _counts(logic, context)
    total = sum(counts.values())
    if total.bit_length() > _MOST_BITS:
        raise Unsupported(f"there are about 10^{math.log10(total):.0f} cut sets, too many to write")
    details = {"by_order": {str(order): counts[order] for order in sorted(counts)}}
    for time in question.times:
        result = Result.exact(question.measure, total, time=time, method="counted, not listed")
        yield evolve(result, tolerance=0.0, details=details)


def _counts(logic: Logic, context: Context) -> Counts:
    if logic.negates:
        context.warn(_NEGATION)
    if (sets := family(logic, context)) is None:
        return {0: 1}
    with within_budget(context):
        found = sets.count_by_order(4 * room(context), context.seconds_left())
    if found is None:
        return _large_counts(sets, context)
    return {order: number for order, number in enumerate(found[1], found[0]) if number}


def _large_counts(sets: _kernel.CutSets, context: Context) -> Counts:
    """As the kernel does it, but in integers of any size."""
    edges = range(2, 2 * sets.size, 2)
    last_reader = {each: edge for edge in edges for each in sets.node(edge)}
    counts: dict[int, Counts] = {-1: {1: 1}, 0: {}, 1: {0: 1}}
    held, most = 0, room(context) // 2
    for edge in edges:
        leaf, low, high = sets.node(edge)
        own = counts[edge] = dict(counts[low])
        for order, number in counts[leaf].items():
            context.check_time()
            for more, ways in counts[high].items():
                own[order + more] = own.get(order + more, 0) + number * ways
        held += len(own)
        for each in {leaf, low, high} - {-1, 0, 1, sets.root}:
            held -= len(counts.pop(each)) if last_reader[each] == edge else 0
        if held > most:
            raise context.out_of_memory()
    return counts[sets.root]


def listing(logic: Logic, question: Question, context: Context) -> Iterator[Result]:
    if logic.negates:
        context.warn(_NEGATION)
    unknown = set(logic.tree.unquantified)
    if unknown and context.options.cutoff is not None:
        raise Unsupported(f"a cut-off needs probabilities, and {min(unknown)!r} has none")
    if unknown:
        context.warn("some events have no probability, so the shortest cut sets are listed first")
    limit = context.options.most_listed
    for time in question.times:
        chances = [0.5 if unknown else yes for yes, _ in logic.chances(time)]
        found = _likeliest(logic, chances, limit + 1, context)
        method = "all minimal cut sets"
        if len(found) > limit:
            method = f"the first {limit:,} only (see --limit, --cutoff and cut_set_count)"
            if context.options.cutoff is not None and context.options.limit is None:
                context.warn(f"over {limit:,} cut sets reach the cut-off; --limit lists more")
        elif context.options.cutoff:
            method = (
                f"all minimal cut sets with a probability of {context.options.cutoff:g} or more"
            )
        for value, names in found[:limit]:
            subject = ", ".join(names)
            if unknown:
                result = bounds(question.measure, time, subject, 0.0, 1.0, method)
                yield evolve(result, details={"events": names, "quantified": False})
            else:
                result = probability(question.measure, time, subject, value, method)
                yield evolve(result, details={"events": names})
        if not found and (cutoff := context.options.cutoff):
            yield bounds(question.measure, time, None, 0.0, cutoff, "none reaches the cut-off")
        elif not found:
            yield probability(question.measure, time, None, 0.0, "the top cannot occur")


def _likeliest(
    logic: Logic, chances: list[float], limit: int, context: Context
) -> list[tuple[float, list[str]]]:
    if (sets := family(logic, context)) is None:
        return [(1.0, [])]
    # A set at the very cut-off is in, whichever way its product was rounded.
    cutoff = (context.options.cutoff or 0.0) * (1 - 1e-12)
    costs = [-math.log(each) if each else _COST_OF_IMPOSSIBLE for each in chances]
    most = 1e-9 - math.log(cutoff) if cutoff else math.inf
    with within_budget(context):
        limit = min(limit, room(context))
        found = sets.cheapest(costs, limit, most, room(context), context.seconds_left())
    listed = []
    for members in found:
        factors = sorted(chances[each] for each in members)
        value = max(math.prod(factors), UNDERFLOW / 2 if all(factors) else 0.0)
        if value >= cutoff:
            listed.append((value, sorted(logic.variables[each].name for each in members)))
    return sorted(listed, key=lambda each: (-each[0], len(each[1]), each[1]))
