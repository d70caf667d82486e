"""Runs in the child process: builds Storm's models and checks them."""

import functools
import json
import math
from typing import Any

import stormpy
import stormpy.dft

from relframe import Unsupported
from relframe_storm._chain import POSSIBLE, Chain, Route, check, extract
from relframe_storm._translation import Translation

stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)

Histories = dict[tuple[int, ...], list[float]]


def observe(translation: Translation, routes: list[Route], needs_survival: bool) -> list[Histories]:
    """The probability of each history along each route: once, or as a least and a greatest."""
    is_plain = len(translation.texts) == len(routes[0]) == 1 and not translation.labels
    model = _model(translation, translation.texts[0])
    if is_plain and not needs_survival and not model.is_nondeterministic_model:
        return [_by_storm_alone(model, routes, "")]
    if chain := _chain(translation):
        return [chain.histories(routes)]
    if not is_plain:
        raise Unsupported("the order of dependent failures matters within a module")
    least, most = (_by_storm_alone(model, routes, end) for end in ("min", "max"))
    hurried = _by_storm_alone(_with_fast_bystander(translation, model), routes, "min")
    # Storm stops refining a time-bounded minimum after one round. That is right only if the
    # number of steps in the round has no effect.
    for first, second in zip(least[1,], hurried[1,], strict=True):
        if not math.isclose(first, second, rel_tol=1e-8):
            raise Unsupported("Storm's minimum is wrong where the best order changes with time")
    return [least, most]


def _with_fast_bystander(translation: Translation, model: Any) -> Any:
    """The same model with an event that affects nothing, but makes Storm take more steps."""
    tree = json.loads(translation.texts[0])
    number = str(len(tree["nodes"]))
    rate = repr(2 * max(model.exit_rates))
    tree["nodes"].append({"data": {"id": number, "name": "bystander", "type": "be", "rate": rate}})
    return _model(translation._replace(kept=(*translation.kept, "bystander")), json.dumps(tree))


def mean_time(translation: Translation) -> tuple[float, float]:
    model = _model(translation, translation.texts[0])
    ends = ("min", "max") if model.is_nondeterministic_model else ("",)
    start = model.initial_states[0]
    values = [check(model, f'T{end}=? [F "failed"]').get_value(start) for end in ends]
    return min(values), max(values)


def _by_storm_alone(model: Any, routes: list[Route], end: str) -> Histories:
    chances = []
    for (((_, time),),) in routes:
        result = check(model, f'P{end}=? [{_within(model, time)} "failed"]', sound=time < math.inf)
        chance = min(result.get_value(start := model.initial_states[0]), 1.0)
        if not chance and time and check(model, f'P{end}=? [F "failed"]').get_value(start):
            chance = POSSIBLE
        chances.append(chance)
    return {(1,): chances, (0,): [1 - chance for chance in chances]}


def _within(model: Any, time: float) -> str:
    """The operator for "by this time". Storm raises an error for a range at time 0."""
    if time > 0 or not model.is_nondeterministic_model:
        return "F" if time == math.inf else f"F<={time!r}"
    if not model.labeling.contains_label("timed"):
        model.labeling.add_label("timed")
        model.labeling.set_states("timed", model.markovian_states)
    return '!"timed" U'


@functools.lru_cache(maxsize=256)
def _chain(translation: Translation) -> Chain | None:
    texts = list(dict.fromkeys(translation.texts))
    models = [_model(translation, text) for text in texts]
    return extract(models, translation.labels, [texts.index(text) for text in translation.texts])


@functools.lru_cache(maxsize=64)
def _model(translation: Translation, text: str) -> Any:
    dft = stormpy.dft
    # Not prepare_for_analysis, whose search for conflicts between dependencies misses some.
    tree = dft.developer.transform_dft(
        dft.load_dft_json_string(text),
        unique_constant_be=True,
        binary_fdeps=True,
        exponential_distributions=True,
    )
    is_valid, why = dft.developer.is_well_formed(tree, check_valid_for_analysis=True)
    if not is_valid:
        raise Unsupported(f"Storm refuses the tree: {why}")
    environment = dft.DftEnvironment()
    environment.model_builder_environment.use_symmetry_reduction = translation.uses_symmetry
    environment.model_builder_environment.take_first_dependency = translation.order_is_free
    relevant = dft.compute_relevant_events([], additional_relevant_names=translation.kept)
    symmetries = tree.symmetries() if translation.uses_symmetry else None
    return dft.build_model(
        tree, symmetries=symmetries, relevant_events=relevant, environment=environment
    )
