import pytest

import relframe


@pytest.fixture
def simulate():
    """Results at so high a level that a miss is a fault, and not bad luck."""

    def simulate(tree, measure="unreliability", time=None, **options):
        options = {"seed": 1, "confidence": 1 - 1e-6, "rel_error": 0.04, "jobs": 1} | options
        return relframe.analyze(
            tree, measure, time=time, backend="smc", options=relframe.Options(**options)
        )

    return simulate


@pytest.fixture
def expect(simulate):
    """Asserts that the intervals hold the true values, and are as narrow as was asked."""

    def expect(truths, tree, measure="unreliability", time=None, rel_error=0.04):
        analysis = simulate(tree, measure, time, rel_error=rel_error)
        truths = truths if isinstance(truths, list) else [truths]
        for result, truth in zip(analysis.results, truths, strict=True):
            assert result.lower <= truth <= result.upper
            assert result.upper - result.lower <= (2.1 * rel_error * result.value or 0.01)
        return analysis

    return expect
