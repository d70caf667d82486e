"""`check`: what a model is, and which backends can solve it."""

import contextlib
from collections.abc import Sequence
from typing import Any

from relframe._context import Workspace
from relframe._dispatch import Dispatcher
from relframe._errors import CannotAnswer
from relframe._interfaces import Offer
from relframe._questions import MEASURES, Options, Question, Timing
from relframe._registry import Registry
from relframe._request import Request, default_measure, is_timeless, measure_named, with_top
from relframe._results import SCHEMA, Attempt
from relframe.ir import AutomataModel, Model, classify, features
from relframe.ir._advice import advice


def describe(
    model: Model, measure: str | None, top: str | None, plugins: Registry
) -> dict[str, Any]:
    """The model's class and size, each backend's reply and the first one's plan, as JSON."""
    if isinstance(model, AutomataModel):
        return _automata(model, measure, top, plugins)
    own_top = top in (None, model.top)
    model = model if top is None else with_top(model, top)
    doubts = list(advice(model, own_top=own_top))
    measure = measure or default_measure(model, [1.0])
    timed = MEASURES.get(measure, Timing.AT_TIMES) is Timing.AT_TIMES
    has_time = model.phases or model.mission_time is not None or is_timeless(model)
    # Which backends can answer does not depend on the time, so any will do.
    question = Request(model, measure, [1.0] if timed and not has_time else []).question
    with contextlib.closing(Workspace()) as workspace:
        backends, plan = _replies(Dispatcher(model, Options(), plugins, workspace), question)
    return {
        "schema": SCHEMA,
        "model_class": classify(model),
        "tops": list(model.tops),
        "size": model.size(),
        "features": [str(feature) for feature in features(model)],
        "parameters": {name: float(value) for name, value in model.parameters.items()},
        "measure": measure,
        "backends": backends,
        "plan": list(plan),
        "warnings": [*model.warnings, *doubts],
    }


def _automata(
    model: AutomataModel, measure: str | None, top: str | None, plugins: Registry
) -> dict[str, Any]:
    from relframe import _automata_requests as automata

    model = model if top is None else automata.with_top(model, top)
    measure = measure or automata.default_measures(model, [1.0])[0]
    network = automata.network_of(model, plugins)
    doubts = [*network.warnings, *automata.as_warnings(automata.unanswerable(network))]
    question = Question(measure)
    if measure != "query":
        times = [1.0] if MEASURES[measure_named(measure)] is Timing.AT_TIMES else []
        [question] = automata.asked(model, [measure], times, [], plugins).questions
    with contextlib.closing(Workspace()) as workspace:
        backends, plan = _replies(Dispatcher(model, Options(), plugins, workspace), question)
    return {
        "schema": SCHEMA,
        "model_class": model.model_class,
        "tops": [name] if (name := getattr(model, "top", None)) else [],
        "size": model.size(),
        "features": [],
        "parameters": {name: float(value) for name, value in model.parameters.items()},
        "measure": measure,
        "backends": backends,
        "plan": list(plan),
        "warnings": list(dict.fromkeys([*model.warnings, *model.advice(), *doubts])),
    }


def _replies(
    dispatcher: Dispatcher, question: Question
) -> tuple[list[dict[str, Any]], Sequence[str]]:
    """Each backend's reply, in the order that `auto` tries them, and the first one's plan."""
    backends = dispatcher.registry.backends
    try:
        dispatcher.require_meaning(question)
    except CannotAnswer as error:
        return [_row(name, Attempt(name, "", "declined", str(error))) for name in backends], ()
    replies = {name: dispatcher.assess(backend, question) for name, backend in backends.items()}
    ranks = {name: reply.rank for name, reply in replies.items() if isinstance(reply, Offer)}
    order = sorted(replies, key=lambda name: (name not in ranks, ranks.get(name, 0), name))
    rows = [_row(name, replies[name]) for name in order]
    if not ranks:
        return rows, ()
    context = dispatcher.context(dispatcher.options.timeout)
    return rows, backends[order[0]].explain(dispatcher.tree_for(question), question, context)


def _row(name: str, reply: Offer | Attempt) -> dict[str, Any]:
    bystander = isinstance(reply, Attempt) and reply.bystander
    capable = isinstance(reply, Offer)
    return {"name": name, "capable": capable, "reason": reply.reason, "bystander": bystander}
