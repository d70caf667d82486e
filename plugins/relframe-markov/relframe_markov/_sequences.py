"""The measure `failure_sequences`: the shortest orders of failures, each with its probability."""

from collections.abc import Sequence

from attrs import evolve

from relframe import OutOfBudget, Result, Unsupported, ir
from relframe.modular import ModularSolver
from relframe.plugin import Context, Question
from relframe_markov._engine import MarkovEngine, kernel_errors
from relframe_markov._sequence_search import Names, SearchTooLarge, SequenceSearch

_MOST_WEIGHED = 500
_STEPS_FOR_MORE = 100_000
_UNSUITED = (ir.Feature.REPAIR, ir.Feature.INSPECTION, ir.Feature.PHASES, ir.Feature.NEGATION)


def require_suitable(tree: ir.FaultTree) -> None:
    for feature, (name, where) in ir.features(tree).items():
        if feature in _UNSUITED:
            raise Unsupported(f"failure sequences are not defined with {feature} ({name!r})", where)


def solve(tree: ir.FaultTree, question: Question, context: Context) -> list[Result]:
    options = context.options
    sequences, method = _shortest(tree, options.most_listed, context)
    results = []
    weighed = [(names, _chances(tree, names, question.times, context)) for names in sequences]
    for position, time in enumerate(question.times):
        rows = [(names, chances[position]) for names, chances in weighed]
        rows = [row for row in rows if row[1].upper >= (options.cutoff or 0)]
        rows.sort(key=lambda row: (len(row[0]), -row[1].upper, row[0]))
        listed = rows[: options.most_listed]
        how = method + f"; {len(listed)} of {len(rows)} found are listed" * (
            len(listed) < len(rows)
        )
        results += [
            evolve(
                chance,
                measure=question.measure,
                subject=", then ".join(names) or "(no failure)",
                details={"events": list(names)},
                method=how,
            )
            for names, chance in listed
        ] or [Result.exact(question.measure, 0.0, time=time, method=method)]
    return results


def _shortest(tree: ir.FaultTree, wanted: int, context: Context) -> tuple[list[Names], str]:
    """Every sequence of each length until there are enough, and how far that search got."""
    with kernel_errors(context):
        search = SequenceSearch(tree, context)
    found = _searched(tree, search, wanted, context)
    if search.passed_over:
        context.warn(
            "some failure sequences bring the top down only by chance (masking, coverage, demands "
            "or dependencies); longer ones of that kind that contain them are not listed, and "
            "may be likelier"
        )
    return found


def _searched(
    tree: ir.FaultTree, search: SequenceSearch, wanted: int, context: Context
) -> tuple[list[Names], str]:
    found: dict[Names, None] = {}
    at_start = {event.name for event in tree.events if isinstance(event.law, ir.Probability)}
    with kernel_errors(context):
        try:
            for level in search.by_length():
                if len(found) >= wanted:
                    return list(found), "the shortest minimal sequences; there may be longer ones"
                for names in level:
                    # Events that fail at time 0 have no order of their own.
                    early = sorted(at_start.intersection(names))
                    found[(*early, *names[len(early) :])] = None
                    search.steps_left = min(search.steps_left, _STEPS_FOR_MORE)
                    if len(found) >= max(_MOST_WEIGHED, wanted):
                        raise SearchTooLarge
        except (SearchTooLarge, OutOfBudget):
            if not found:
                raise
            longest = max(map(len, found))
            context.warn(
                f"the search for failure sequences was cut short: there may be more of {longest} "
                "or more events, and likelier ones among them"
            )
            return list(found), "some of the shortest minimal sequences"
    return list(found), "all minimal sequences"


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
    links += [ir.Dependency(e.name, [down.name], probability=1 - e.coverage) for e in own]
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
