"""What every backend for fault trees must do."""

import math
from collections.abc import Iterable

import pytest

import relframe
from relframe import Guarantee, Result, ir
from relframe._questions import MEASURES, Timing
from relframe.testing._cases import CASES

_QUESTIONS = [(name, measure) for name, case in CASES.items() for measure in case.answers]
_OPTIONS = relframe.Options(seed=1, confidence=1 - 1e-6, rel_error=0.05, timeout=60, jobs=1)


class BackendConformance:
    """A backend may decline any model, but must never answer one wrongly, or crash.

    Set `backend` to its name. Override `plugins` if it is not installed.
    """

    backend: str

    @pytest.fixture
    def plugins(self) -> relframe.Registry:
        return relframe.Registry()

    @pytest.fixture(autouse=True)
    def _available(self, plugins: relframe.Registry) -> None:
        assert self.backend in plugins.backends, f"it is not loaded: {plugins.failures}"
        if reason := plugins.backends[self.backend].unavailable():
            pytest.skip(reason)

    def _results(
        self, plugins: relframe.Registry, tree: ir.FaultTree, measure: str, times: Iterable[float]
    ) -> tuple[Result, ...]:
        """Nothing if the backend declines."""
        asked = times if MEASURES[measure] is Timing.AT_TIMES else None
        try:
            return relframe.analyze(
                tree, measure, time=asked, backend=self.backend, options=_OPTIONS, plugins=plugins
            ).results
        except relframe.CannotAnswer as error:
            (attempt,) = error.attempts
        assert attempt.outcome == "declined", attempt.reason
        assert attempt.reason.strip(), "it declined without saying why"
        return ()

    @pytest.mark.parametrize(("case", "measure"), _QUESTIONS)
    def test_right_or_declined(self, plugins: relframe.Registry, case: str, measure: str) -> None:
        tree, answers = CASES[case]
        for result in self._results(plugins, tree, measure, [1.0]):
            _require_right(result, answers[measure])

    def test_it_answers_something(self, plugins: relframe.Registry) -> None:
        assert any(
            self._results(plugins, CASES[case].tree, measure, [1.0]) for case, measure in _QUESTIONS
        )

    @pytest.mark.parametrize("measure", ["unreliability", "unavailability"])
    def test_a_curve(self, plugins: relframe.Registry, measure: str) -> None:
        for result in self._results(plugins, CASES["and"].tree, measure, [0.0, 0.25, 1.0, 3.0]):
            _require_right(result, math.expm1(-(result.time or 0.0)) ** 2)

    def test_free_order_is_never_called_exact(self, plugins: relframe.Registry) -> None:
        events = [ir.BasicEvent("a", ir.Probability(0.5)), ir.BasicEvent("b", ir.Probability(0.3))]
        tree = ir.FaultTree(top="top", gates=[ir.Gate("top", "pand", ["a", "b"])], events=events)
        for result in self._results(plugins, tree, "unreliability", [1.0]):
            if result.guarantee is Guarantee.CONFIDENCE:
                assert result.lower <= 0.15
            else:
                assert result.lower == 0
                assert result.upper >= 0.15 * (1 - result.tolerance)

    def test_the_same_question_gets_the_same_answer(self, plugins: relframe.Registry) -> None:
        for measure in CASES["vote"].answers:
            first, second = (
                self._results(plugins, CASES["vote"].tree, measure, [1.0]) for _ in "12"
            )
            assert first == second


def _require_right(result: Result, expected: float) -> None:
    assert result.tolerance <= (1e-9 if result.guarantee is Guarantee.EXACT else 1e-3)
    slack = result.tolerance
    assert result.lower * (1 - slack) <= expected <= result.upper * (1 + slack)
    if result.guarantee is Guarantee.RANGE:
        assert math.isclose(result.lower, result.upper, rel_tol=2 * slack), "nothing is free here"
    if result.guarantee is Guarantee.CONFIDENCE:
        assert result.confidence == _OPTIONS.confidence
        assert (result.seed, bool(result.runs)) == (_OPTIONS.seed, True)
