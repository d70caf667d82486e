"""Spends a small, repeatable effort on having an independent backend check an answer."""

import time
from collections.abc import Sequence
from typing import TypeVar

from attrs import evolve

from relframe._comparison import are_independent, is_narrow
from relframe._dispatch import Dispatcher
from relframe._errors import RelframeError
from relframe._interfaces import Backend, Offer
from relframe._questions import Question
from relframe._results import Attempt, Guarantee, Result
from relframe._wording import listed, unlocated

FIXED_SEED = 0
# Nominal seconds of work, unless the answer took longer. A person hardly notices them.
_LEAST_EFFORT = 0.5
# A simulation to 10% finds a wrong model of a gate or a law, and takes a few thousand hits.
_REL_ERROR = 0.1
# A sampler counts its own work. The clock is only a backstop, far enough off that a busy machine
# gets the same outcome.
_PATIENCE = 4
# An exact engine cannot count its work, and has a child process to start first.
_START_UP_SECONDS = 1.0
# The rest of the time is for printing the answer.
_SHARE_OF_TIME_LEFT = 0.8
# Where each time or variant needs a solution of its own, so many stand for all.
_MOST_POINTS = 10
# The times of a curve share their runs, but each interval takes a few milliseconds to work out.
_MOST_TIMES = 101

Point = TypeVar("Point")


def representatives(points: Sequence[Point], most: int = _MOST_POINTS) -> list[Point]:
    """The points that are checked: evenly spaced, with the first and the last."""
    last = len(points) - 1
    places = {last * step // (most - 1) for step in range(most)}
    return [points[place] for place in sorted(places)] if points else []


def second_opinion(
    dispatcher: Dispatcher,
    questions: Sequence[Question],
    answers: Sequence[list[Result]],
    seed: int | None,
) -> list[list[Result]]:
    """A witness's results for each question. Where there are none, the dispatcher is told why."""
    opinions: list[list[Result]] = [[] for _ in questions]
    cases = {
        index: witnesses
        for index, (question, answer) in enumerate(zip(questions, answers, strict=True))
        if _is_wanted(dispatcher, answer)
        and (witnesses := _witnesses(dispatcher, question, answer))
    }
    if not cases:
        return opinions
    effort = max(_LEAST_EFFORT, time.monotonic() - dispatcher.started) / len(cases)
    asked = {index: _abridged(dispatcher, questions[index]) for index in cases}
    options = evolve(
        dispatcher.options,
        seed=FIXED_SEED if seed is None else seed,
        confidence=dispatcher.safe_confidence(list(asked.values()), samplers=1),
        rel_error=_REL_ERROR,
        runs=None,
        jobs=1,
        scheduler=None,
        progress=False,
    )
    panel = dispatcher.fork(options)
    for index, witnesses in cases.items():
        try:
            if not panel.interrupted:
                opinions[index] = _hear(panel, witnesses, asked[index], answers[index], effort)
        except KeyboardInterrupt:
            panel.interrupted = True
        if opinions[index] and asked[index] != questions[index]:
            panel.why_unchecked.append("the other times were not checked")
    dispatcher.why_unchecked += panel.why_unchecked
    if panel.interrupted:
        dispatcher.interrupted = True
        dispatcher.why_unchecked.append("the check was interrupted")
    return opinions


def _is_wanted(dispatcher: Dispatcher, answer: list[Result]) -> bool:
    if dispatcher.compared or dispatcher.interrupted or not answer:
        return False
    if dispatcher.options.check is None:
        return any(result.details.get("error") == "estimated" for result in answer)
    return dispatcher.options.check


def _witnesses(dispatcher: Dispatcher, question: Question, answer: list[Result]) -> list[Backend]:
    """The backends that have not had a turn at the question yet."""
    measure, backends = question.measure, dispatcher.registry.backends
    if backends[answer[0].backend].samples:
        # At the user's level of confidence, chance alone would often raise the alarm.
        dispatcher.why_unchecked.append("a simulated answer gets no second opinion")
        return []
    able = [
        backend
        for backend in backends.values()
        if measure in backend.measures
        and isinstance(dispatcher.model, backend.models)
        and backend.name != answer[0].backend
    ]
    tried = {each.backend for each in dispatcher.attempts if each.measure == measure}
    fresh = [backend for backend in able if backend.name not in tried]
    if not fresh:
        verb = "can check" if able else "computes"
        dispatcher.why_unchecked.append(f"no other backend {verb} {measure}")
    return fresh


def _abridged(dispatcher: Dispatcher, question: Question) -> Question:
    most = _MOST_POINTS if len(dispatcher.turns(question)) > 1 else _MOST_TIMES
    return evolve(question, times=representatives(question.times, most))


def _hear(
    panel: Dispatcher,
    witnesses: list[Backend],
    question: Question,
    answer: list[Result],
    effort: float,
) -> list[Result]:
    """The results of the first witness that answers, and does so independently."""
    panel.effort = effort / len(panel.turns(question))
    samplers = [backend for backend in witnesses if backend.samples]
    exact = [backend for backend in witnesses if not backend.samples]
    # A simulation takes the model whole and starts at once. But it confirms no 0 and no wide range.
    groups = [(samplers, _PATIENCE * effort), (exact, effort + _START_UP_SECONDS)]
    if not any(map(_suits_sampling, answer)):
        groups.reverse()
    first = len(panel.attempts)
    for group, seconds in groups:
        deadline = time.monotonic() + min(seconds, _SHARE_OF_TIME_LEFT * panel.seconds_left())
        for backend, offer in panel.ranked(group, question, deadline):
            if results := _testimony(panel, backend, offer, question, answer, deadline):
                return results
            if panel.interrupted:
                return []
        if group is samplers and any(a.outcome == "out of budget" for a in panel.attempts[first:]):
            break
    panel.why_unchecked.append(_excuse(question.measure, panel.attempts[first:]))
    return []


def _suits_sampling(result: Result) -> bool:
    return result.upper > 0 and (result.guarantee is not Guarantee.RANGE or is_narrow(result))


def _testimony(
    panel: Dispatcher,
    backend: Backend,
    offer: Offer,
    question: Question,
    answer: list[Result],
    deadline: float,
) -> list[Result]:
    def setback(outcome: str, reason: str) -> list[Result]:
        panel.attempts.append(Attempt(backend.name, question.measure, outcome, reason))
        return []

    if offer.same_as == answer[0].backend:
        return setback("declined", f"it would only repeat {offer.same_as}")
    if time.monotonic() >= deadline:
        return setback("out of budget", "no time was left")
    try:
        results = panel.run(backend, offer, question, deadline - time.monotonic())
    except RelframeError as error:
        return setback("failed", str(error))
    if results and not are_independent(answer[0], results[0]):
        return setback("declined", f"it relies on {answer[0].backend}")
    return results


def _excuse(measure: str, attempts: list[Attempt]) -> str:
    """Why there is no opinion: what went wrong, rather than who was never suited."""
    if failed := next((each for each in attempts if each.outcome == "failed"), None):
        return f"{failed.backend} failed to check {measure} ({failed.reason})"
    if slow := [each.backend for each in attempts if each.outcome == "out of budget"]:
        return f"{listed(slow)} could not check {measure} within the budget"
    first = attempts[0]
    return f"no other backend can check {measure} ({first.backend}: {unlocated(first.reason)})"
