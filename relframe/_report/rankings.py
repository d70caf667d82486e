"""The sections that are tables with bars: phases, importance, cut sets and propagation."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve, frozen

from relframe import _wording as wording
from relframe import ir
from relframe._report.answer import source
from relframe._report.findings import Findings
from relframe._report.inquiry import Finding
from relframe._results import Agreement, Comparison, Guarantee, best, stands_alone

_Subjects = Mapping[str | None, Mapping[str, Comparison]]
_IMPORTANCE = {
    "criticality": ("Criticality", "the share of the risk that goes if the event cannot occur"),
    "fussell_vesely": ("Fussell-Vesely", "the share of the risk from cut sets that hold it"),
    "birnbaum": ("Birnbaum", "the risk with it less the risk without it"),
    "diagnostic": ("Diagnostic", "its probability, given the top event"),
    "raw": ("RAW", "the factor by which the risk rises if it is certain"),
    "rrw": ("RRW", "the factor by which the risk falls if it cannot occur"),
}
_PROPAGATION = {
    "propagation": (
        "Starts the fault",
        "its fault reaches the top, if all routes are equally likely",
    ),
    "propagation_range": (
        "Over all routes",
        "the least and the greatest over all choices of route",
    ),
    "involvement": ("Is involved", "a fault reaches the top and it occurred, first or not"),
}

_GROUPED = ("[A B]", "one cause that fails just these members of a common-cause group")


class Row(NamedTuple):
    names: Sequence[str]
    cells: Sequence[str]
    weight: float
    """The length of its bar, as a share of the longest."""
    disputed: bool
    asides: Sequence[str] = ()
    """Members of a cut set that are no events, such as a mask that does not work."""


@frozen(kw_only=True)
class Ranking:
    key: str
    title: str
    introduction: str = ""
    subject: str = ""
    columns: Sequence[str] = ()
    rows: Sequence[Row] = ()
    joint: str = ""
    """What stands between the names of a row."""
    numbered: bool = True
    terms: Sequence[tuple[str, str]] = ()
    source: str = ""
    findings: Sequence[Finding] = ()
    """Those that have a refusal or notes to show."""


def rankings(found: Findings) -> Iterator[Ranking]:
    at = wording.at_time(found.time)
    for measures, key, title, build in (
        (["phase_failure"], "phases", "Phases", _phases),
        (wording.PROPAGATION, "propagation", "Fault propagation", _propagation),
        (["importance"], "importance", "Importance", _importance),
        (["cut_sets", "cut_set_count"], "cut-sets", "Minimal cut sets", _cut_sets),
        (["failure_sequences"], "sequences", "Failure sequences", _sequences),
        (["uncertainty"], "uncertainty", "Uncertainty", _uncertainty),
    ):
        parts = [found.sections[name] for name in measures if name in found.sections]
        analyses = [part.analysis for part in parts if part.analysis]
        remarks = {
            (part.refusal, *part.notes): part for part in parts if part.refusal or part.notes
        }
        empty = Ranking(key=key, title=title, findings=list(remarks.values()))
        subjects: dict[str | None, dict[str, Comparison]] = {}
        for comparison in (each for analysis in analyses for each in analysis.comparisons):
            first = comparison.results[0]
            subjects.setdefault(first.subject, {})[first.measure] = comparison
        if analyses:
            built = build(evolve(empty, source=source(analyses)), subjects, found.model, at)
            grouped = isinstance(found.model, ir.FaultTree) and found.model.common_causes
            if grouped and any(name.startswith("[") for row in built.rows for name in row.names):
                built = evolve(built, terms=[*built.terms, _GROUPED])
            yield _scaled(built)
        elif parts:
            yield empty


def _scaled(ranking: Ranking) -> Ranking:
    longest = max((row.weight for row in ranking.rows if row.weight < math.inf), default=0) or 1
    rows = [row._replace(weight=max(0, min(row.weight / longest, 1))) for row in ranking.rows]
    return evolve(ranking, rows=rows)


def _cell(comparison: Comparison | None) -> str:
    if comparison is None:
        return "\u2013"
    if comparison.agreement is Agreement.DISAGREE:
        return "; ".join(f"{r.backend}: {wording.shown_answer(r)}" for r in comparison.results)
    return wording.shown_answer(best(comparison), 4).replace("inf", "\u221e")


def _weight(comparison: Comparison | None) -> float:
    if comparison is None or not best(comparison).details.get("quantified", True):
        return 0.0
    result = best(comparison)
    return result.upper if result.value is None else result.value


def _row(names: Sequence[str], own: Mapping[str, Comparison], measures: Sequence[str]) -> Row:
    disputed = any(each.agreement is Agreement.DISAGREE for each in own.values())
    cells = [_cell(own.get(measure)) for measure in measures]
    return Row(names, cells, _weight(own.get(measures[0])), disputed)


def _shares(parts: Sequence[Comparison]) -> list[str]:
    """Each as a share of their sum, unless any is disputed or only an interval."""
    results = [best(part) for part in parts]
    sampled = any(each.guarantee is Guarantee.CONFIDENCE for each in results)
    vague = any(
        each.upper > 1.001 * each.lower and each.guarantee is not Guarantee.CONFIDENCE
        for each in results
    )
    total = sum(map(_weight, parts))
    if vague or not total or any(part.agreement is Agreement.DISAGREE for part in parts):
        return ["\u2013"] * len(parts)
    shares = (100 * _weight(part) / total for part in parts)
    shown = ("\u2248 " * sampled + ("< 0.1%" if 0 < s < 0.1 else f"{s:.1f}%") for s in shares)
    return [
        s if stands_alone(r) or not r.runs else "\u2013"
        for s, r in zip(shown, results, strict=True)
    ]


def _phases(ranking: Ranking, subjects: _Subjects, model: ir.Model, at: str) -> Ranking:
    assert isinstance(model, ir.FaultTree)
    shares = _shares([subjects[phase.name]["phase_failure"] for phase in model.phases])
    rows = []
    for phase, end, top, share in zip(
        model.phases, model.phase_ends, model.phase_tops, shares, strict=True
    ):
        row = _row([phase.name], subjects[phase.name], ["phase_failure"])
        facts = [wording.shown_time(phase.duration), wording.shown_time(end), top or "(none)"]
        rows.append(row._replace(cells=[*row.cells, share, *facts]))
    return evolve(
        ranking,
        introduction="The probability that the mission is lost in each phase. A failure that lies "
        "hidden until a phase begins counts for that phase.",
        subject="Phase",
        columns=("Probability", "Share", "Duration", "Ends at", "Top event"),
        rows=rows,
        numbered=False,
    )


def _by_event(
    ranking: Ranking, subjects: _Subjects, terms: Mapping[str, tuple[str, str]]
) -> Ranking:
    measures = [name for name in terms if any(name in own for own in subjects.values())]
    rows = [_row([name], own, measures) for name, own in subjects.items() if name is not None]
    return evolve(
        ranking,
        subject="Event",
        columns=[terms[name][0] for name in measures],
        rows=sorted(rows, key=lambda row: -float(f"{row.weight:.9g}")),
        terms=[terms[name] for name in measures],
    )


def _importance(ranking: Ranking, subjects: _Subjects, model: ir.Model, at: str) -> Ranking:
    phased = isinstance(model, ir.FaultTree) and model.phases
    risk = "the mission has failed" if phased else "the top event holds"
    introduction = f"How much each event matters. The risk is the probability that {risk}{at}."
    return evolve(_by_event(ranking, subjects, _IMPORTANCE), introduction=introduction)


def _propagation(ranking: Ranking, subjects: _Subjects, model: ir.Model, at: str) -> Ranking:
    total = subjects.get(None, {}).get("propagation")
    introduction = "One event starts a fault, which travels up through gates that may mask it."
    if total:
        introduction += f" The probability that any fault reaches the top is {_cell(total)}."
    return evolve(_by_event(ranking, subjects, _PROPAGATION), introduction=introduction)


def _listing(ranking: Ranking, subjects: _Subjects, measure: str) -> Ranking:
    rows = [
        _row(
            best(own[measure]).details.get("events") or [name or wording.NO_EVENTS], own, [measure]
        )
        for name, own in subjects.items()
        if name is not None and measure in own
    ]
    if (none := subjects.get(None, {}).get(measure)) and not rows:
        said = "There is none." if best(none).upper == 0 else "None reaches the cut-off."
        ranking = evolve(ranking, introduction=f"{ranking.introduction} {said}")
    return evolve(ranking, subject="Events", columns=["Probability"], rows=rows)


def _cut_sets(ranking: Ranking, subjects: _Subjects, model: ir.Model, at: str) -> Ranking:
    said = (
        f"The smallest sets of events that together cause the top event, the likeliest{at} first."
    )
    if count := subjects.get(None, {}).get("cut_set_count"):
        orders = best(count).details.get("by_order", {})
        sizes = [f"{n:,} of order {size}" for size, n in orders.items()]
        sizes = [*sizes[:4], "the rest of higher orders"] if len(sizes) > 5 else sizes
        said += (
            f" Their number is {_cell(count)}" + f": {wording.listed(sizes)}" * bool(sizes) + "."
        )
    ranking = _listing(evolve(ranking, introduction=said), subjects, "cut_sets")

    def is_aside(name: str) -> bool:
        return name.endswith((" (not masked)", " (passed on)"))

    rows = [
        row._replace(
            names=[name for name in row.names if not is_aside(name)],
            asides=[name for name in row.names if is_aside(name)],
        )
        for row in ranking.rows
    ]
    return evolve(ranking, rows=rows)


def _sequences(ranking: Ranking, subjects: _Subjects, model: ir.Model, at: str) -> Ranking:
    said = (
        f"The shortest orders of failures that cause the top event. Each probability{at} is that "
        "of the sequence if no other event fails of itself, so they do not add up to the answer."
    )
    ranking = evolve(ranking, introduction=said, joint="\u2192")
    return _listing(ranking, subjects, "failure_sequences")


def _uncertainty(ranking: Ranking, subjects: _Subjects, model: ir.Model, at: str) -> Ranking:
    return evolve(
        ranking,
        introduction=f"How the probability that the top is down{at} spreads when the uncertain "
        "parameters are sampled. The other sections use the parameters' point values.",
        subject="Statistic",
        columns=["Estimate and interval"],
        rows=[_row([name or ""], own, ["uncertainty"]) for name, own in subjects.items()],
        numbered=False,
    )
