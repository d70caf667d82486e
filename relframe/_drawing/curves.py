"""Finds what can be drawn in results: curves over time or a parameter, densities and traces."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from attrs import frozen

from relframe import _wording as wording
from relframe._questions import LISTINGS
from relframe._results import Agreement, Analysis, Guarantee, Result, stands_alone
from relframe._study_results import Study
from relframe.ir import FaultTree, Model

_MOST_CURVES, _MOST_RUNS = 10, 50
_NO_NUMBER = (Guarantee.TRACES, Guarantee.VERDICT)


@frozen
class Series:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    """NaN where there is only an interval. For bars, it is one shorter than `x`."""
    band: tuple[Sequence[float], Sequence[float]] | None = None


class Span(NamedTuple):
    name: str
    start: float
    end: float


@frozen(kw_only=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    kind: str = "curve"
    """`curve`, `bars` or `traces`."""
    phases: Sequence[Span] = ()
    disputed: bool = False


class _Point(NamedTuple):
    x: float
    variant: str
    result: Result
    agreement: Agreement


_Points: TypeAlias = Iterable[_Point]


def charts(found: Analysis | Study, model: Model | None) -> list[Chart]:
    """Everything that can be drawn. The model lends its phases."""
    if isinstance(found, Study):
        return _of_study(found, model)
    curves = over_time(found, model)
    return [*curves, *(chart for result in found.results for chart in of_runs(result))]


def over_time(analysis: Analysis, model: Model | None) -> list[Chart]:
    return list(_curves(_timed(analysis, ""), "time", _spans(model)))


def of_runs(result: Result) -> list[Chart]:
    """The traces, or the density and the cumulative curve, that a simulation's result carries."""
    title = wording.shown_subject(result) or "Time of the first failure"
    title += wording.of_top(result)
    if result.guarantee is Guarantee.TRACES:
        return [_traces(title, result.details["traces"])] if result.details["traces"] else []
    if "density" not in result.details or not any(result.details["density"]["counts"]):
        return []
    density, cumulative = result.details["density"], result.details["cumulative"]
    heights = [math.nan if each is None else each for each in density["values"]]
    band = cumulative["lower"], cumulative["upper"]
    label = f"{result.backend}, {wording.shown_guarantee(result)}"
    # Such a run is over when it first fails to keep to the formula.
    always = result.measure == "query" and "([]" in "".join(title.split())
    what = " of a violation" * always
    return [
        Chart(
            title=title,
            x_label=density["axis"] + what,
            y_label="density",
            series=[Series(wording.counted(density["runs"], "run"), density["edges"], heights)],
            kind="bars",
        ),
        Chart(
            title=title,
            x_label=cumulative["axis"] + what,
            y_label="cumulative probability",
            series=[Series(label, cumulative["at"], cumulative["values"], band)],
        ),
    ]


def _traces(title: str, traces: Sequence[Mapping[str, Any]]) -> Chart:
    runs = max(trace["run"] for trace in traces)
    title += f" (the first {_MOST_RUNS} of {runs:,} runs)" * (runs > _MOST_RUNS)
    series = [Series(t["name"], t["times"], t["values"]) for t in traces if t["run"] <= _MOST_RUNS]
    return Chart(title=title, x_label="time", y_label="value", series=series, kind="traces")


def _spans(model: Model | None) -> list[Span]:
    if not isinstance(model, FaultTree):
        return []
    times = zip(model.phases, (0.0, *model.phase_ends), model.phase_ends, strict=False)
    return [Span(phase.name, start, end) for phase, start, end in times]


def _timed(analysis: Analysis, variant: str) -> Iterator[_Point]:
    for comparison in analysis.comparisons:
        for result in comparison.results:
            if result.time is not None and result.time < math.inf:
                yield _Point(result.time, variant, result, comparison.agreement)


def _of_study(study: Study, model: Model | None) -> list[Chart]:
    answered = [(each, each.analysis) for each in study.variants if each.analysis]
    timed = (point for each, analysis in answered for point in _timed(analysis, each.name))
    if found := list(_curves(timed, "time", _spans(model))):
        return found
    axes = [*study.variants[0].parameters]
    if not axes:
        return []
    axis = max(axes, key=lambda name: len({each.parameters[name] for each in study.variants}))
    points = [
        _Point(
            variant.parameters[axis],
            ", ".join(f"{k}={v:.12g}" for k, v in variant.parameters.items() if k != axis),
            result,
            comparison.agreement,
        )
        for variant, analysis in answered
        for comparison in analysis.comparisons
        for result in comparison.results
    ]
    return list(_curves(points, axis, ()))


def _curves(points: _Points, axis: str, phases: Sequence[Span]) -> Iterator[Chart]:
    """A chart for each measure that has a value at two or more places on the axis."""
    measures: dict[str, dict[tuple[str, ...], list[_Point]]] = {}
    for point in points:
        result = point.result
        if (
            result.measure not in (*LISTINGS, "cut_set_count")
            and result.guarantee not in _NO_NUMBER
        ):
            about = wording.shown_top(result), wording.shown_subject(result)
            key = (point.variant, *about, result.backend)
            measures.setdefault(result.measure, {}).setdefault(key, []).append(point)
    for measure, groups in measures.items():
        lines = [(key, sorted(group, key=lambda p: p.x)) for key, group in groups.items()]
        lines = [(key, group) for key, group in lines if group[0].x < group[-1].x]
        if not lines:
            continue
        title = measure.replace("_", " ").capitalize()
        if len(times := {point.result.time for _, group in lines for point in group}) == 1:
            title += wording.at_time(*times)
        disputed = any(p.agreement is Agreement.DISAGREE for _, group in lines for p in group)
        if len(lines) > _MOST_CURVES:
            title += f" (the {_MOST_CURVES} of {len(lines):,} curves that end highest)"
            lines = sorted(lines, key=lambda line: -line[1][-1].result.upper)[:_MOST_CURVES]
        yield Chart(
            title=title,
            x_label=axis,
            y_label=measure.replace("_", " "),
            series=[_series(key, group) for key, group in lines],
            phases=phases,
            disputed=disputed,
        )


def _series(names: Iterable[str], points: Sequence[_Point]) -> Series:
    results = [point.result for point in points]
    wide = [result for result in results if result.lower < result.upper]
    guarantees = wording.listed(map(wording.shown_guarantee, wide or results))
    return Series(
        ", ".join(filter(None, (*names, guarantees))),
        [point.x for point in points],
        [_middle(result) for result in results],
        ([r.lower for r in results], [r.upper for r in results]) if wide else None,
    )


def _middle(result: Result) -> float:
    if result.lower == result.upper:
        return result.lower
    sampled = result.guarantee is Guarantee.CONFIDENCE and stands_alone(result)
    return result.value if sampled and result.value is not None else math.nan
