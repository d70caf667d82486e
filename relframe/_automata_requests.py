"""Turns what the user asked of a model of automata into the questions that backends see."""

from collections.abc import Sequence
from typing import NamedTuple

from attrs import evolve

from relframe._errors import ModelError, RelframeError, Unsupported, UsageError, did_you_mean
from relframe._questions import MEASURES, SYNONYMS, Question, Timing
from relframe._registry import Registry
from relframe._request import measure_named, require_times
from relframe.ir import AutomataModel
from relframe.ir import automata as ir

_OF_FAULTS = ("unreliability", "unavailability", "steady_unavailability", "mttf", "query")


class Asked(NamedTuple):
    questions: list[Question]
    names: list[str]
    """The measure of each question, as the user worded it."""
    stored: list[Question]
    """The file's own queries. One that cannot be answered does not hold up the others."""
    warnings: list[str]


def with_top(model: AutomataModel, top: str) -> ir.FaultModel:
    if not isinstance(model, ir.FaultModel):
        raise UsageError("a network of automata has no top; name what you want in a --query")
    if top not in model.names:
        hint = did_you_mean(top, model.names)
        raise UsageError(f"the model has no machine, generator or gate {top!r}{hint}")
    return evolve(model, top=top)


def default_measures(model: AutomataModel, times: Sequence[float]) -> list[str]:
    if not isinstance(model, ir.FaultModel) or model.top is None:
        return ["query"]
    queries = ["query"] if model.queries and not times else []
    if model.measure is not None:
        return [model.measure]
    if times or model.mission_time is not None:
        return ["unreliability", *queries]
    return queries or ["mttf"]


def asked(
    model: AutomataModel,
    measures: Sequence[str],
    times: Sequence[float],
    queries: Sequence[str],
    plugins: Registry,
) -> Asked:
    measures = [*measures, "query"] if queries else measures or default_measures(model, times)
    found = Asked([], [], [], [])
    for measure in dict.fromkeys(measures):
        if measure_named(measure) == "query":
            _add_queries(found, model, queries, plugins)
        else:
            found.questions.append(_question(model, measure, times))
            found.names.append(measure)
    if times and not any(question.times for question in found.questions):
        raise UsageError(f"a time has no meaning for {' or '.join(dict.fromkeys(measures))}")
    return found


def _question(model: AutomataModel, measure: str, times: Sequence[float]) -> Question:
    name = SYNONYMS.get(measure, measure)
    if not isinstance(model, ir.FaultModel):
        raise UsageError(f"a network of automata has no {measure}; ask it a --query")
    if name not in _OF_FAULTS:
        raise UsageError(f"fault generators have no {measure}; they have {', '.join(_OF_FAULTS)}")
    if model.top is None:
        raise UsageError(f"{measure} needs a top: give --top, or put top in the model")
    if any(each.name == model.top and not each.down for each in model.machines):
        raise UsageError(f"{measure} needs the machine {model.top!r} to say which states are down")
    if MEASURES[name] is not Timing.AT_TIMES:
        return Question(name)
    require_times(times)
    if not times and model.mission_time is None:
        raise UsageError(f"{measure} needs a time: give --time, or put mission_time in the model")
    return Question(name, times or [model.mission_time or 0.0])


def network_of(model: AutomataModel, plugins: Registry) -> ir.Network:
    if "uppaal" not in plugins.services:
        raise Unsupported("queries need the plugin 'uppaal', which is not loaded")
    network: ir.Network = plugins.services["uppaal"].load().network(model)
    return network


def _add_queries(
    found: Asked, model: AutomataModel, texts: Sequence[str], plugins: Registry
) -> None:
    network = network_of(model, plugins)
    read = plugins.services["uppaal"].load
    asked = [read().query(text, declarations=network.declarations) for text in texts]
    queries = asked or network.queries
    if not queries:
        top = "" if isinstance(model, ir.Network) else "no top, and "
        raise UsageError(f"the model has {top}no queries; give one with --query")
    found.warnings.extend(network.warnings)
    refusals = {} if texts else unanswerable(network)
    usable = {query.text: query for query in queries if query.text not in refusals}
    if not usable and not found.questions:
        faults = [error for error in refusals.values() if isinstance(error, ModelError)]
        if faults:
            raise ModelError(problem for error in faults for problem in error.problems)
        raise Unsupported("\n".join(f"{text}: {error}" for text, error in refusals.items()))
    found.warnings.extend(as_warnings(refusals))
    for query in usable.values():
        if texts:
            ir.plan(network.system, query)
        question = Question("query", query=query)
        found.questions.append(question)
        found.names.append("query")
        found.stored.extend([] if texts else [question])


def unanswerable(network: ir.Network) -> dict[str, RelframeError]:
    """For each stored query that is wrong or of a kind that is declined, the reason."""
    refusals: dict[str, RelframeError] = {}
    for query in network.queries:
        try:
            ir.plan(network.system, query)
        except (ModelError, Unsupported) as error:
            refusals[query.text] = error
    return refusals


def as_warnings(refusals: dict[str, RelframeError]) -> list[str]:
    return [f"not answered: {' '.join(text.split())}: {error}" for text, error in refusals.items()]
