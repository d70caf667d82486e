"""Phased missions."""

import math
from math import exp

import mpmath
import pytest

import relframe
from helpers import EXAMPLES, close, model

pytestmark = pytest.mark.parametrize("backend", ["markov", "storm"])


def assembly_failure(engine_hazard, power_hazard):
    return 1 - mpmath.exp(-engine_hazard - power_hazard) * (1 + engine_hazard)


def at_least(k, count, chance):
    return sum(
        mpmath.binomial(count, n) * chance**n * (1 - chance) ** (count - n)
        for n in range(k, count + 1)
    )


@pytest.mark.parametrize(("assemblies", "needed"), [(20, 8), (20, 20), (200, 80)])
def test_the_propulsion_system(backend, assemblies, needed):
    parameters = {"assemblies": assemblies, "needed": needed}
    tree = relframe.load(EXAMPLES / "propulsion.toml", parameters=parameters)
    hazard = 13140 * 1e-5 + 5040 * 1.2e-5 + 1483.2 * 1.3e-5 + 720 * 1.4e-5 + 1444.8 * 1.5e-5
    with mpmath.workdps(40):
        chance = assembly_failure(mpmath.mpf(hazard), mpmath.mpf(21828e-6))
        expected = float(at_least(assemblies - needed + 1, assemblies, chance))
    assert relframe.analyze(tree, backend=backend).value == close(expected)


def test_the_mission_with_coasting_spans(backend):
    tree = relframe.load(EXAMPLES / "propulsion-mission.toml")
    working = sum(phase.duration for phase in tree.phases if not phase.idle)
    expected = at_least(3, 10, assembly_failure(working * 1e-5, working * 1e-6))
    assert relframe.analyze(tree, backend=backend).value == close(float(expected))


MISSION = """
format = 1
phases = [
    { name = "launch", duration = 1, top = "pair" },
    { name = "coast", duration = 2 },
    { name = "landing", duration = 0.5, top = "main" },
]
[gates]
pair = { type = "spare", inputs = ["main", "backup"] }
[events]
main = { rate = { launch = 1, default = 0.1 } }
backup = { rate = 1, dormancy = 0 }
"""


def test_a_latent_failure_bites_as_its_phase_begins(backend):
    results = relframe.analyze(model(MISSION), time=[1, 2.999, 3, 3.5], backend=backend).results
    launch = 1 - 2 * exp(-1)
    assert [r.value for r in results] == close([launch, launch, 1 - exp(-1.2), 1 - exp(-1.25)])


def test_each_phase_has_its_share(backend):
    results = relframe.analyze(model(MISSION), "phase_failure", backend=backend).results
    launch = 1 - 2 * exp(-1)
    expected = {"launch": launch, "coast": 0, "landing": 1 - exp(-1.25) - launch}
    assert {result.subject: result.value for result in results} == close(expected)


def test_a_quiet_phase_after_a_harsh_one_keeps_its_digits(backend):
    tree = model(
        MISSION.replace("default = 0.1", "default = 1e-20").replace('"pair" }', '"main" }')
    )
    *_, landing = relframe.analyze(tree, "phase_failure", backend=backend).results
    assert landing.value == close(exp(-1) * 2.5e-20)


def test_an_early_failure_counts_though_the_criterion_eases(backend):
    tree = model("""
        format = 1
        phases = [{ name = "a", duration = 1, top = "one" },
                  { name = "b", duration = 2, top = "both" }]
        [gates]
        one = { type = "or", inputs = ["part"] }
        both = { type = "and", inputs = ["part"] }
        [subsystems.part]
        count = 2
        top = "pair"
        gates.pair = { type = "spare", inputs = ["x", "y"] }
        events = { x = { rate = 1 }, y = { rate = 1, dormancy = 0 } }
    """)
    early, late = 2 * exp(-1), 4 * exp(-3)
    expected = 1 - early**2 + (early - late) ** 2
    assert relframe.analyze(tree, backend=backend).value == close(expected)


def test_dormancy_and_stress_by_phase(backend):
    tree = model("""
        format = 1
        top = "pair"
        phases = [{ name = "a", duration = 1, stress = 3 }, { name = "b", duration = 1 }]
        gates.pair = { type = "spare", inputs = ["x", "y"] }
        [events]
        x = { rate = { a = 0, b = 1 } }
        y = { rate = 1, dormancy = { a = 0.5, b = 0 } }
    """)
    lost = -math.expm1(-1.5)
    expected = lost * (1 - exp(-1)) + (1 - lost) * (1 - 2 * exp(-1))
    assert relframe.analyze(tree, backend=backend).value == close(expected)


def test_a_mission_has_no_mean_time_and_no_time_after_its_end(backend):
    with pytest.raises(relframe.Unsupported, match="mission ends"):
        relframe.analyze(model(MISSION), "mttf", backend=backend)
    with pytest.raises(relframe.UsageError, match=r"ends at 3\.5"):
        relframe.analyze(model(MISSION), time=4, backend=backend)
