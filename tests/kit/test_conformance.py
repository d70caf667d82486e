"""The bundled plugins pass the suites that outside ones are offered, and a wrong one does not."""

import pytest

import relframe
from helpers import EXAMPLES
from relframe import ir
from relframe.plugin import Backend, hookimpl
from relframe.testing import BackendConformance, ImporterConformance
from relframe.testing._cases import CASES


class TestBdd(BackendConformance):
    backend = "bdd"


class TestPyeda(BackendConformance):
    backend = "pyeda"


class TestMarkov(BackendConformance):
    backend = "markov"


class TestStorm(BackendConformance):
    backend = "storm"


class TestSimulation(BackendConformance):
    backend = "smc"


class TestPrism(BackendConformance):
    backend = "prism"


class TestGalileo(ImporterConformance):
    importer, sample = "galileo", EXAMPLES / "computer.dft"


class TestToml(ImporterConformance):
    importer, sample = "toml", EXAMPLES / "propulsion.toml"


def test_every_feature_has_a_case():
    assert {feature for case in CASES.values() for feature in ir.features(case.tree)} == set(
        ir.Feature
    )


class ColdBlind(Backend):
    """Claims spare gates, and treats them as AND gates."""

    name = "blind"
    measures = frozenset(("unreliability",))
    features = frozenset((ir.Feature.SPARE,))

    @hookimpl
    def relframe_backends(self):
        return [self]

    def solve(self, model, question, context):
        gates = [ir.Gate(gate.name, "and", gate.inputs) for gate in model.gates]
        plain = ir.FaultTree(top=model.top, gates=gates, events=model.events)
        return relframe.analyze(plain, time=question.times, backend="bdd").results


def test_the_suite_catches_a_wrong_backend():
    suite = BackendConformance()
    suite.backend = "blind"
    plugins = relframe.Registry([ColdBlind()])
    suite.test_right_or_declined(plugins, "and", "unreliability")
    with pytest.raises(AssertionError):
        suite.test_right_or_declined(plugins, "cold spare", "unreliability")
