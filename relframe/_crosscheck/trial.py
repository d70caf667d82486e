"""Puts one model to every backend, and to each transformation."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from attrs import evolve

from relframe import ir
from relframe._analysis import analyze_in
from relframe._budget import Stopped, within
from relframe._comparison import compare, confirming_pairs
from relframe._context import Workspace
from relframe._crosscheck.integration import TOLERANCE, integrated_mean
from relframe._crosscheck.shrinking import shrink
from relframe._crosscheck.transformations import Variant, transformations
from relframe._dispatch import FALSE_ALARM
from relframe._errors import CannotAnswer, ModelError, RelframeError, Unsupported
from relframe._questions import MEASURES, SYNONYMS, Options, Timing
from relframe._registry import Registry
from relframe._request import is_timeless
from relframe._results import Agreement, Analysis, Attempt, Guarantee, Result
from relframe.ir._parameters import timed_events

_STATIC = {ir.Feature.NEGATION, ir.Feature.MASKING, ir.Feature.COVERAGE, ir.Feature.SUSCEPTIBILITY}


class Settings(NamedTuple):
    backends: tuple[str, ...]
    measures: tuple[str, ...]
    """Empty for those that suit each model."""
    time: float | None
    """None for each model's mission time, or else 1."""
    options: Options
    shrinks: bool = True


class Fault(NamedTuple):
    """Something that is wrong with a backend, an exporter or an importer."""

    measure: str
    check: str
    """`backends`, or the name of a transformation."""
    culprits: tuple[str, ...]
    """The backends that show it."""
    message: str
    model: ir.Model
    """The smallest model found that shows it."""


class Trial(NamedTuple):
    """What came of one measure on one model."""

    measure: str
    agreement: Agreement
    attempts: tuple[Attempt, ...]
    invariants: int
    """How many transformations were checked."""
    faults: tuple[Fault, ...]
    confirmed: frozenset[str]
    """The backends whose every answer an independent one confirmed."""


def suitable_measures(model: ir.Model) -> list[str]:
    if not isinstance(model, ir.FaultTree):
        return ["query"]
    if model.measure is not None:
        return [model.measure]
    if is_timeless(model):
        return ["probability"]
    used = ir.features(model)
    if model.phases:
        return ["unreliability", "phase_failure"]
    if ir.Feature.REPAIR in used or ir.Feature.INSPECTION in used:
        return ["unreliability", "unavailability", "steady_unavailability", "mttf"]
    return ["unreliability", "unavailability" if ir.Feature.NEGATION in used else "mttf"]


def times_to_ask(model: ir.Model, measure: str, settings: Settings) -> list[float]:
    """They are stated outright, since some formats keep no mission time."""
    if not isinstance(model, ir.FaultTree) or model.phases:
        return []
    if MEASURES.get(SYNONYMS.get(measure, measure)) is not Timing.AT_TIMES:
        return []
    return [next(t for t in (settings.time, model.mission_time, 1.0) if t is not None)]


class Examiner:
    def __init__(self, settings: Settings, plugins: Registry, workspace: Workspace) -> None:
        self._settings = settings
        self._plugins = plugins
        self._workspace = workspace
        self._latest: tuple[object, Sequence[Result]] = None, ()

    def examine(self, model: ir.Model, measure: str) -> Trial:
        analysis = self._analysis(model, measure, self._settings.backends)
        faults = []
        if culprits := self._culprits(model, measure, analysis):
            conflict = functools.partial(self._conflict, measure=measure, backends=culprits)
            faults.append(self._fault(model, measure, "backends", culprits, conflict))
        agreement = analysis.agreement
        if agreement is Agreement.DISAGREE and not faults:
            agreement = Agreement.INCONCLUSIVE
        checked = 0
        for name, backend, find in self._invariants(model, measure, analysis):
            try:
                message = find(model)
            except (Unsupported, Stopped):
                continue
            checked += 1
            if message:
                faults.append(self._fault(model, measure, name, (backend,), find))
        confirmed = frozenset(result.backend for result in analysis.results)
        for pairs in map(confirming_pairs, analysis.comparisons):
            confirmed &= {result.backend for pair in pairs for result in pair}
        return Trial(measure, agreement, analysis.attempts, checked, tuple(faults), confirmed)

    def _analysis(
        self,
        model: ir.Model,
        measure: str,
        backends: Sequence[str],
        *,
        times: Sequence[float] | None = None,
        reseeded: bool = False,
    ) -> Analysis:
        options = self._settings.options
        if measure == "uncertainty":
            options = evolve(options, confidence=max(options.confidence, 1 - FALSE_ALARM))
        try:
            return analyze_in(
                self._workspace,
                model,
                measures=[measure],
                times=times_to_ask(model, measure, self._settings) if times is None else times,
                backends=backends,
                top=None,
                options=evolve(options, seed=(options.seed or 0) ^ reseeded),
                plugins=self._plugins,
            )
        except CannotAnswer as error:
            return Analysis(model_class="", comparisons=(), attempts=error.attempts, warnings=())

    def _culprits(self, model: ir.Model, measure: str, analysis: Analysis) -> tuple[str, ...]:
        """One backend that fails, or two that disagree, preferring exact ones."""
        for attempt in analysis.attempts:
            if attempt.outcome == "failed":
                return (attempt.backend,)
        for comparison in analysis.comparisons:
            results = sorted(comparison.results, key=lambda r: r.guarantee is Guarantee.CONFIDENCE)
            for position, second in enumerate(results):
                for first in results[:position]:
                    pair = (first.backend, second.backend)
                    if _disagree([first, second]) and self._conflict(model, measure, pair):
                        return pair
        return ()

    def _conflict(self, model: ir.Model, measure: str, backends: Sequence[str]) -> str | None:
        analysis = self._analysis(model, measure, backends)
        if len(backends) == 1:
            failures = (each for each in analysis.attempts if each.outcome == "failed")
            return next((f"{each.backend} failed: {each.reason}" for each in failures), None)
        message = _disagree(analysis.results)
        # Among thousands of intervals one will miss by chance, but not under two seeds.
        if message and any(r.guarantee is Guarantee.CONFIDENCE for r in analysis.results):
            again = self._analysis(model, measure, backends, reseeded=True)
            return _disagree(again.results) and message
        return message

    def _invariants(
        self, model: ir.Model, measure: str, analysis: Analysis
    ) -> Iterator[tuple[str, str, Callable[[ir.Model], str | None]]]:
        sharp = (r for r in analysis.results if r.guarantee in (Guarantee.EXACT, Guarantee.RANGE))
        # A simulation may give an exact 0 beside estimates, and settles open orders as written.
        sampled = {r.backend for r in analysis.results if r.guarantee is Guarantee.CONFIDENCE}
        backend = next((r.backend for r in sharp if r.backend not in sampled), None)
        if backend is not None and isinstance(model, ir.FaultTree):
            for name, transform in transformations(self._plugins):
                yield name, backend, functools.partial(self._change, measure, backend, transform)
        if measure == "uncertainty" and analysis.results:
            backend = analysis.results[0].backend
            yield "integration", backend, functools.partial(self._missed_mean, backend)

    def _missed_mean(self, backend: str, model: ir.Model) -> str | None:
        assert isinstance(model, ir.FaultTree)
        if not ir.features(model).keys() <= _STATIC or any(timed_events(model)):
            raise Unsupported("only a plain static tree is integrated")
        truth = integrated_mean(model, lambda point: self._point_value(point, backend))
        message = None
        for reseeded in (False, True):
            results = self._analysis(model, "uncertainty", [backend], reseeded=reseeded).results
            mean = next((result for result in results if result.subject == "mean"), None)
            if not mean or mean.lower * (1 - TOLERANCE) <= truth <= mean.upper * (1 + TOLERANCE):
                return None
            message = f"the mean is {truth!r}, and {backend} gave {mean.lower!r} to {mean.upper!r}"
        return message

    def _point_value(self, model: ir.FaultTree, backend: str) -> float:
        for result in self._analysis(model, "unavailability", [backend]).results:
            return result.upper
        raise Unsupported("the backend does not answer at every value of the parameter")

    def _change(
        self,
        measure: str,
        backend: str,
        transform: Callable[[ir.FaultTree], Variant],
        model: ir.Model,
    ) -> str | None:
        assert isinstance(model, ir.FaultTree)
        try:
            variant = within(self._settings.options, lambda: transform(model))
        except ModelError as error:
            return f"the export does not load: {error}"
        is_written_out = len(variant.model.events) != len(model.events)
        if is_written_out and MEASURES.get(measure) is Timing.TIMELESS:
            raise Unsupported("the exporter warns that its extra events would start faults")
        times = times_to_ask(model, measure, self._settings)
        before = self._results(model, measure, backend)
        scaled = [time * variant.time_factor for time in times]
        after = self._analysis(variant.model, measure, [backend], times=scaled).results
        if not (before and after):
            raise Unsupported("the backend does not answer both")
        return _disagree([*before, *(_as_before(each, variant, before[0].time) for each in after)])

    def _results(self, model: ir.Model, measure: str, backend: str) -> Sequence[Result]:
        """Every transformation of a model starts from the same answer."""
        if self._latest[0] != (model, measure, backend):
            results = self._analysis(model, measure, [backend]).results
            self._latest = (model, measure, backend), results
        return self._latest[1]

    def _fault(
        self,
        model: ir.Model,
        measure: str,
        check: str,
        culprits: tuple[str, ...],
        find: Callable[[ir.Model], str | None],
    ) -> Fault:
        def shows(tree: ir.Model) -> str | None:
            try:
                return find(tree)
            except RelframeError:
                return None

        if self._settings.shrinks and isinstance(model, ir.FaultTree):
            model = shrink(model, lambda tree: shows(tree) is not None)
        return Fault(measure, check, culprits, shows(model) or "it did not show again", model)


def _as_before(result: Result, variant: Variant, time: float | None) -> Result:
    factor = variant.time_factor if result.measure == "mttf" else 1.0
    return evolve(
        result,
        backend=f"{result.backend}, after the change",
        time=time,
        subject=(variant.names or {}).get(result.subject or "", result.subject),
        lower=result.lower / factor,
        upper=result.upper / factor,
    )


def _disagree(results: Sequence[Result]) -> str | None:
    """The first conflict among the results, in words."""
    for comparison in compare(results):
        if comparison.agreement is Agreement.DISAGREE:
            subject = comparison.results[0].subject
            answers = "; ".join(
                f"{r.backend}: {r.lower!r}" + f" to {r.upper!r}" * (r.lower != r.upper)
                for r in comparison.results
            )
            return answers if subject is None else f"for {subject!r}, {answers}"
    return None
