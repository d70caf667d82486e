"""Simulation of networks of stochastic timed automata, and of the fault models built on them."""

from collections.abc import Sequence

from relframe import Result, Unsupported
from relframe.ir import AutomataModel
from relframe.ir import automata as ir
from relframe.plugin import Context, Offer, Question
from relframe_smc._sampling import Sampler
from relframe_smc.automata import _measures, _queries

MEASURES = ("query", "unreliability", "unavailability", "mttf")


def assess(model: AutomataModel, question: Question) -> Offer:
    if question.measure not in MEASURES:
        raise Unsupported(f"it does not compute {question.measure} for automata")
    if float("inf") in question.times:
        raise Unsupported("a simulation of automata needs a finite time")
    if isinstance(model, ir.Network) and model.system.obstacles:
        obstacle = model.system.obstacles[0]
        raise Unsupported(obstacle.message, obstacle.where)
    return Offer(90, "a simulation of the network of automata")


def solve(model: AutomataModel, question: Question, context: Context) -> Sequence[Result]:
    with Sampler(context) as sampler:
        if isinstance(model, ir.FaultModel) and question.query is None:
            return _measures.answer(model, question, sampler)
        assert question.query is not None
        return [_queries.answer(context.service("uppaal").network(model), question.query, sampler)]
