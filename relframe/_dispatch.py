"""Chooses backends, shares the time among them, and falls back when one gives no answer."""

import copy
import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from attrs import evolve

from relframe import _budget
from relframe._context import Context, Workspace
from relframe._errors import (
    CannotAnswer,
    ModelError,
    OutOfBudget,
    Unsupported,
    UsageError,
    did_you_mean,
)
from relframe._interfaces import Backend, Offer
from relframe._questions import MEASURES, Options, Question, Timing
from relframe._registry import Registry
from relframe._results import Attempt, Guarantee, Result
from relframe._shorthand import fixed_for, require_answerable, turns, written_out
from relframe._soundness import require_sound
from relframe.ir import FaultTree, Model, features
from relframe.ir._features import ambiguities

# The chance that sampling alone makes a whole cross-validation report a disagreement.
FALSE_ALARM = 1e-5
# `auto` looks for something better than certain bounds that are further apart than this.
_USEFUL_WIDTH = 0.01
# No offer from the same distribution betters one of this rank, so the rest need not be asked.
_SPECIALISED = 10
# Once `all` has an answer, a further exact backend gets the longest of: this share of the
# question's time, this many times what the answer took, and enough seconds to start an engine.
_WITNESS_SHARE, _WITNESS_SLOWNESS, _WITNESS_SECONDS = 0.1, 10, 3.0

Value = TypeVar("Value")


class Dispatcher:
    """Answers questions about one model within one budget."""

    def __init__(
        self, model: Model, options: Options, registry: Registry, workspace: Workspace
    ) -> None:
        self._tree = written_out(model) if isinstance(model, FaultTree) else None
        self.model = self._tree or model
        self.options = options
        self.registry = registry
        self.workspace = workspace
        self.attempts: list[Attempt] = []
        self.warnings: list[str] = []
        self.why_unchecked: list[str] = []
        self.compared = False
        self.interrupted = False
        self.is_partial = False
        self.effort: float | None = None
        self.started = time.monotonic()
        self._features = features(self._tree) if self._tree else {}
        self._fixed: tuple[tuple[float, ...], Model] | None = None
        self._deadline = min(self.started + options.timeout, _budget.deadline())
        self.on_results: Callable[[Question, list[Result]], None] | None = None
        """Is told of each backend's results as they come."""

    def fork(self, options: Options) -> "Dispatcher":
        """One for the same model and deadline, with records of its own."""
        other = copy.copy(self)
        other.options, other.attempts, other.warnings, other.why_unchecked = options, [], [], []
        other.on_results = None
        return other

    def seconds_left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def answer(
        self, questions: Sequence[Question], names: Sequence[str], optional: Sequence[Question] = ()
    ) -> list[list[Result]]:
        """The results for each question, from `auto`, `all` or the named backends.

        An `optional` one may go unanswered, with a warning, as long as some other is answered.
        """
        backends = self._chosen(names)
        for question in questions:
            self.require_meaning(question)
        named = list(names) not in (["auto"], ["all"])
        self.compared = list(names) == ["all"] or (named and len(backends) > 1)
        if self.compared and (samplers := sum(backend.samples for backend in backends)):
            level = max(self.options.confidence, self.safe_confidence(questions, samplers))
            self.options = evolve(self.options, confidence=level)
        answers, refusals = [], []
        for done, question in enumerate(questions):
            now, first_attempt = time.monotonic(), len(self.attempts)
            deadline = now + (self._deadline - now) / (len(questions) - done)
            if self.interrupted:
                self.warnings.append(f"interrupted before {question.measure} was solved")
                self.is_partial = True
                results = []
            elif self.compared:
                results = self._every(backends, question, deadline, patient=named)
            else:
                results = self._first(backends, question, deadline)
            if not results and not self.interrupted:
                refusals.append(self._no_answer(question, self.attempts[first_attempt:]))
                if question.query is None or question not in optional:
                    raise refusals[-1]
                self.warnings.append(f"not answered: {question.query.text}: {refusals[-1]}")
            answers.append(results)
        if refusals and len(refusals) == len(questions):
            raise refusals[0]
        if self.compared and named:
            self._warn_of_absent_witnesses()
        return answers

    def require_meaning(self, question: Question) -> None:
        """Decline, for every backend at once, what has no agreed meaning."""
        if self._tree is None:
            return
        require_answerable(self._tree, question)
        over_time = MEASURES[question.measure] is not Timing.TIMELESS
        if over_time and (problem := next(ambiguities(self._tree), None)):
            raise Unsupported(problem.message, problem.where)
        if self._tree.phases and question.measure in ("mttf", "steady_unavailability"):
            raise Unsupported(f"a phased mission ends, so it has no {question.measure}")

    def assess(
        self, backend: Backend, question: Question, deadline: float | None = None
    ) -> Offer | Attempt:
        """The backend's offer, or the record of its refusal."""
        seconds = self.options.timeout if deadline is None else deadline - time.monotonic()
        try:
            if reason := backend.unavailable():
                return Attempt(backend.name, question.measure, "unavailable", reason)
            if reason := self._mismatch(backend, question):
                return Attempt(backend.name, question.measure, "declined", reason, bystander=True)
            self._require_features(backend)
            context = self.context(seconds)
            return self._held_to(
                seconds, lambda: backend.assess(self.tree_for(question), question, context)
            )
        except Exception as error:
            return _setback(backend, question, error, 0.0)

    def _held_to(self, seconds: float, work: Callable[[], Value]) -> Value:
        try:
            return _budget.within(self.options, work, seconds=seconds)
        except _budget.Stopped:
            # Anything that backends keep may now be half changed.
            self.workspace.close()
            raise

    def tree_for(self, question: Question) -> Model:
        """The model as backends see it."""
        if self._tree is None:
            return self.model
        if self._fixed is None or self._fixed[0] != question.times[:1]:
            self._fixed = question.times[:1], fixed_for(self._tree, question)
        return self._fixed[1]

    def context(self, seconds: float) -> Context:
        return Context(self.options, max(seconds, 0.0), self.registry, self.workspace, self.effort)

    def turns(self, question: Question) -> list[Question]:
        return turns(self._tree, question) if self._tree else [question]

    def _chosen(self, names: Sequence[str]) -> list[Backend]:
        known = self.registry.backends
        if list(names) in (["auto"], ["all"]):
            # Most backends are for trees alone, and their refusals of automata tell nothing.
            return [b for b in known.values() if self._tree or isinstance(self.model, b.models)]
        for name in names:
            if name in ("auto", "all"):
                raise UsageError(f"the backend {name!r} cannot be combined with others")
            if name in self.registry.failures:
                raise Unsupported(f"{name!r} failed to load: {self.registry.failures[name]}")
            if name not in known:
                hint = did_you_mean(name, [*known, "auto", "all"])
                raise UsageError(f"there is no backend {name!r}{hint or '; see relframe plugins'}")
        return [known[name] for name in names]

    def _mismatch(self, backend: Backend, question: Question) -> str | None:
        if not isinstance(self.model, backend.models):
            return "it does not solve this class of model"
        if question.measure not in backend.measures:
            return f"it does not compute {question.measure}"
        return None

    def _require_features(self, backend: Backend) -> None:
        for feature, (name, where) in self._features.items():
            if feature not in backend.features:
                raise Unsupported(f"it does not support {feature} ({name!r})", where)

    def safe_confidence(self, questions: Sequence[Question], samplers: int) -> float:
        """The level that, by Bonferroni's rule, keeps all the intervals within `FALSE_ALARM`."""
        subjects = {"phase_failure": len(self._tree.phases) if self._tree else 1}
        starters = len(self._tree.events) + 1 if self._tree else 1
        intervals = samplers * sum(
            len(question.times)
            or subjects.get(question.measure)
            or (starters if MEASURES[question.measure] is Timing.TIMELESS else 1)
            for question in questions
        )
        return 1 - FALSE_ALARM / max(intervals, 1)

    def ranked(
        self, backends: list[Backend], question: Question, deadline: float | None = None
    ) -> list[tuple[Backend, Offer]]:
        """The offers, best first. Refusals are recorded."""
        offers = []
        for backend in backends:
            reply = self.assess(backend, question, deadline)
            if isinstance(reply, Offer):
                offers.append((backend, reply))
            else:
                self._record(reply)
        offering = {backend.name for backend, _ in offers}
        for backend, offer in offers:
            if offer.same_as in offering:
                reason = f"{offer.reason}, so it would only repeat {offer.same_as}"
                self._record(Attempt(backend.name, question.measure, "declined", reason))
        offers = [pair for pair in offers if pair[1].same_as not in offering]
        return sorted(offers, key=lambda pair: (pair[1].rank, pair[0].name))

    def _every(
        self, backends: list[Backend], question: Question, deadline: float, *, patient: bool
    ) -> list[Result]:
        """Unless `patient`, it gives up early on an exact backend that only a check needs."""
        least = max(_WITNESS_SHARE * (deadline - time.monotonic()), _WITNESS_SECONDS)
        offers = self.ranked(backends, question)
        results, patience = [], math.inf
        for done, (backend, offer) in enumerate(offers):
            if self.interrupted:
                break
            seconds = (deadline - time.monotonic()) / (len(offers) - done)
            # A sampler knows when to stop, and has an answer whenever it is stopped.
            seconds = seconds if patient or backend.samples else min(seconds, patience)
            found = self.run(backend, offer, question, seconds)
            if found and patience == math.inf and not any(map(_is_loose, found)):
                patience = max(least, _WITNESS_SLOWNESS * self.attempts[-1].seconds)
            results += found
        return results

    def _first(self, backends: list[Backend], question: Question, deadline: float) -> list[Result]:
        loose: list[Result] = []
        for backend, offer, share in self._queue(backends, question):
            results = self.run(backend, offer, question, share * (deadline - time.monotonic()))
            if results and (not loose or _width(results) < _width(loose)):
                if not any(map(_is_loose, results)):
                    self._explain_fallback(backend, question, loose)
                    return results
                loose = results
            if self.interrupted:
                break
        return loose

    def _queue(
        self, backends: list[Backend], question: Question
    ) -> Iterator[tuple[Backend, Offer, float]]:
        """The backends in the order of their offers, each with its share of the time left."""
        able = [backend for backend in backends if question.measure in backend.measures]
        if len({self.registry.origin(backend) for backend in able}) == 1:
            # Making an offer loads a backend, which takes longer than solving most static trees.
            first = min(able, key=lambda backend: backend.name)
            offer = self.assess(first, question)
            if isinstance(offer, Offer) and offer.decisive and offer.rank <= _SPECIALISED:
                backends = [each for each in able if each.samples and each is not first]
                yield first, offer, 0.9 if backends else 1.0
        offers = self.ranked(backends, question)
        while offers:
            backend, offer = offers.pop(0)
            offers = [pair for pair in offers if pair[0].samples or not offer.decisive]
            # Each leaves some of what remains to those behind it.
            yield backend, offer, (0.9 if offer.decisive else 0.5) if offers else 1.0

    def _explain_fallback(self, backend: Backend, question: Question, loose: list[Result]) -> None:
        if loose:
            last = loose[-1]
            self.warnings.append(
                f"{last.backend} could only bound {question.measure} to [{last.lower:.6g}, "
                f"{last.upper:.6g}], so {backend.name} was used"
            )
        if (
            backend.samples
            and question.query is None
            and any(a.measure == question.measure for a in self.attempts[:-1])
        ):
            self.warnings.append(
                f"no exact backend could answer {question.measure}, so it was estimated by "
                f"simulation ({backend.name})"
            )

    def run(
        self, backend: Backend, offer: Offer, question: Question, seconds: float
    ) -> list[Result]:
        """The backend's results, or none. Either way the attempt is recorded."""
        context = self.context(seconds)
        start = time.monotonic()
        solved = (
            result
            for turn in self.turns(question)
            for result in backend.solve(self.tree_for(turn), turn, context)
        )
        try:
            results = self._held_to(seconds, lambda: list(solved))
            require_sound(results, question)
        except Exception as error:
            # Some faults of a network, such as a timelock, show only in a run.
            if isinstance(error, ModelError) and self._tree is None:
                raise
            self._record(_setback(backend, question, error, time.monotonic() - start))
            return []
        self.interrupted = context.interrupted
        outcome = "interrupted" if context.interrupted else "answered"
        elapsed = time.monotonic() - start
        self._record(Attempt(backend.name, question.measure, outcome, offer.reason, elapsed))
        self.warnings += context.warnings
        results = [evolve(result, backend=backend.name) for result in results]
        if self.on_results:
            self.on_results(question, results)
        return results

    def _record(self, attempt: Attempt) -> None:
        self.attempts.append(attempt)
        if attempt.outcome == "failed":
            self.warnings.append(f"the backend {attempt.backend} failed: {attempt.reason}")

    def _warn_of_absent_witnesses(self) -> None:
        self.warnings += [
            f"{attempt.backend} took no part in checking {attempt.measure}: {attempt.reason}"
            for attempt in self.attempts
            if attempt.outcome in ("declined", "unavailable", "out of budget")
        ]

    def _no_answer(self, question: Question, attempts: list[Attempt]) -> CannotAnswer:
        if question.query is not None:
            able = {b.name for b in self.registry.backends.values() if "query" in b.measures}
            attempts = [attempt for attempt in attempts if attempt.backend in able] or attempts
        lines = [f"{attempt.backend}: {attempt.outcome}: {attempt.reason}" for attempt in attempts]
        if len(lines) != 1:
            lines = [f"no backend could answer {question.measure}", *(f"  {x}" for x in lines)]
        starved = any(attempt.outcome == "out of budget" for attempt in attempts)
        error = (OutOfBudget if starved else Unsupported)("\n".join(lines))
        error.attempts = tuple(attempts)
        return error


def _width(results: list[Result]) -> tuple[float, float]:
    """How much is left open, relatively and then absolutely. A range is an exact answer."""
    vague = (Guarantee.BOUNDS, Guarantee.CONFIDENCE)
    open_ = [result for result in results if result.guarantee in vague and result.upper > 0]
    return max(((1 - r.lower / r.upper, r.upper - r.lower) for r in open_), default=(0.0, 0.0))


def _is_loose(result: Result) -> bool:
    if result.guarantee is not Guarantee.BOUNDS or result.upper < 1e-280:
        return False
    return result.lower < (1 - _USEFUL_WIDTH) * result.upper


def _setback(backend: Backend, question: Question, error: Exception, seconds: float) -> Attempt:
    if isinstance(error, UsageError):
        raise error
    if isinstance(error, OutOfBudget | MemoryError):
        outcome, reason = "out of budget", str(error) or "the machine ran out of memory"
    elif isinstance(error, Unsupported):
        outcome, reason = "declined", str(error)
    elif isinstance(error, CannotAnswer):
        outcome, reason = "failed", str(error)
    elif os.environ.get("RELFRAME_DEBUG"):
        raise error
    else:
        outcome, reason = "failed", f"{type(error).__name__}: {error}"
    return Attempt(backend.name, question.measure, outcome, reason, seconds)
