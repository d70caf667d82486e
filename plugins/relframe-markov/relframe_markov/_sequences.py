"""The measure `failure_sequences`: the shortest orders of failures, each with its probability."""

from collections.abc import Sequence

from attrs import evolve

from relframe import Guarantee, OutOfBudget, Result, Unsupported, ir
from relframe.modular import ModularSolver
from relframe.plugin import Context, Question
from relframe_markov._engine import MarkovEngine, kernel_errors
from relframe_markov._sequence_search import Names, SearchTooLarge, SequenceSearch

_MOST_WEIGHED = 500
_STEPS_FOR_MORE = 100_000
# A sequence at the very cut-off is in, whichever way its probability was rounded.
_AT_THE_CUTOFF = 1e-12
_UNSUITED = (ir.Feature.REPAIR, ir.Feature.INSPECTION, ir.Feature.PHASES, ir.Feature.NEGATION)
Weighed = dict[Names, list[Result]]
"""Each sequence, with its probability at each time."""


def require_suitable(tree: ir.FaultTree) -> None:
    for feature, (name, where) in ir.features(tree).items():
        if feature in _UNSUITED:
            raise Unsupported(f"failure sequences are not defined with {feature} ({name!r})", where)


def solve(tree: ir.FaultTree, question: Question, context: Context) -> list[Result]:
    with kernel_errors(context):
        search = SequenceSearch(tree, context)
    found, method, is_cut_short = _searched(tree, search, question.times, context)
    if search.passed_over:
        context.warn(
            "some failure sequences bring the top down only by chance (masking, coverage, demands "
            "or dependencies); longer ones of that kind that contain them are not listed, and "
            "may be likelier"
        )
    results = []
    for position, time in enumerate(question.times):
        rows = _reaching_cutoff(found, position, context)
        rows.sort(key=lambda row: (len(row[0]), -row[1].upper, row[0]))
        listed = rows[: context.options.most_listed]
        how = method
        if len(listed) < len(rows):
            how += f"; {len(listed)} of {len(rows)} found are listed"
        results += [
            evolve(
                chance,
                measure=question.measure,
                subject=", then ".join(names) or "(no failure)",
                details={**chance.details, "events": list(names)},
                method=how,
            )
            for names, chance in listed
        ]
        if is_cut_short and not listed:
            raise OutOfBudget(
                f"none of the first {len(found):,} failure sequences reaches the cut-off, and "
                "there are too many to weigh them all (lower --cutoff, or raise --limit)"
            )
        if not listed:
            nothing = Result.exact(question.measure, 0.0, time=time, method=method)
            results.append(_below_cutoff(nothing, context) if found else nothing)
    return results


def _below_cutoff(nothing: Result, context: Context) -> Result:
    upper, method = context.options.cutoff or 0.0, "none reaches the cut-off"
    return evolve(nothing, guarantee=Guarantee.BOUNDS, value=None, upper=upper, method=method)


def _reaching_cutoff(found: Weighed, position: int, context: Context) -> list[tuple[Names, Result]]:
    cutoff = (context.options.cutoff or 0.0) * (1 - _AT_THE_CUTOFF)
    rows = ((names, chances[position]) for names, chances in found.items())
    return [(names, chance) for names, chance in rows if chance.upper >= cutoff]


def _searched(
    tree: ir.FaultTree, search: SequenceSearch, times: Sequence[float], context: Context
) -> tuple[Weighed, str, bool]:
    """Every sequence of each length until enough reach the cut-off, and how far that search got."""
    found: Weighed = {}
    wanted = context.options.most_listed
    at_start = {event.name for event in tree.events if isinstance(event.law, ir.Probability)}
    try:
        with kernel_errors(context):
            for level in search.by_length():
                counts = (len(_reaching_cutoff(found, at, context)) for at in range(len(times)))
                if min(counts) >= wanted:
                    return found, "the shortest minimal sequences; there may be longer ones", False
                for order in level:
                    # Events that fail at time 0 have no order of their own.
                    early = sorted(at_start.intersection(order))
                    if (names := (*early, *order[len(early) :])) not in found:
                        found[names] = _chances(tree, names, times, context)
                    search.steps_left = min(search.steps_left, _STEPS_FOR_MORE)
                    if len(found) >= max(_MOST_WEIGHED, wanted):
                        raise SearchTooLarge
    except (SearchTooLarge, OutOfBudget):
        if not found:
            raise
        context.warn(
            "the search for failure sequences was cut short: there may be more of "
            f"{max(map(len, found))} or more events, and likelier ones among them"
        )
        return found, "some of the shortest minimal sequences", True
    return found, "all minimal sequences", False


def _chances(
    tree: ir.FaultTree, names: Names, times: Sequence[float], context: Context
) -> list[Result]:
    """That these events fail in this order and bring the top down, if no other fails of itself."""
    prefix = "sequence "
    while any(name.startswith(prefix) for name in tree.elements):
        prefix += "'"
    never = ir.Exponential(0.0)
    events = [e if e.name in names or e.house else evolve(e, law=never) for e in tree.events]
    own = [event for event in events if event.name in names]
    timed = {event.name for event in own if not isinstance(event.law, ir.Probability)}
    # Marks, since a gate over the events themselves would join their spare modules to the top.
    marks = {name: ir.BasicEvent(f"{prefix}mark {name}", never) for name in names}
    links = [ir.Dependency(name, [mark.name]) for name, mark in marks.items()]
    top = tree.tops[0]
    down = ir.Gate(f"{prefix}down", "or", [top])
    links += [ir.Dependency(e.name, [down.name], probability=ir.opposite(e.coverage)) for e in own]
    gates = [down]
    if ordered := [marks[name].name for name in names if name in timed]:
        gates.append(ir.Gate(f"{prefix}order", "pand", ordered))
    needed = [gate.name for gate in gates] + [marks[n].name for n in names if n not in timed]
    variant = evolve(
        tree,
        top=f"{prefix}top",
        gates=[*tree.gates, *gates, ir.Gate(f"{prefix}top", "and", needed)],
        events=[*(evolve(event, coverage=1.0) for event in events), *marks.values()],
        dependencies=[*tree.dependencies, *(link for link in links if link.probability)],
    )
    question = Question("unreliability", times)
    return ModularSolver(variant, question, MarkovEngine(context), context).solve()
