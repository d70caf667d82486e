"""Any input gives a model or a located error. `parsers.exercise` holds the checks."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from parsers import SAMPLES, exercise, mutated

SEEDED = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=120,
    suppress_health_check=list(HealthCheck),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("inputs")


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_valid(folder, name):
    assert SAMPLES[name]
    assert all(exercise(sample.encode(), name, folder) for sample in SAMPLES[name])


@pytest.mark.parametrize("name", SAMPLES)
@SEEDED
@given(random=st.randoms(note_method_calls=True), slips=st.integers(1, 3))
def test_a_sample_with_slips(folder, name, random, slips):
    text = random.choice(SAMPLES[name])
    for _ in range(slips):
        text = mutated(text, name, random)
    exercise(text.encode(), name, folder)


@pytest.mark.parametrize("name", SAMPLES)
@settings(SEEDED, max_examples=60)
@given(data=st.data(), filler=st.binary(max_size=12) | st.text(max_size=12).map(str.encode))
def test_a_sample_that_is_cut_or_damaged(folder, name, data, filler):
    sample = data.draw(st.sampled_from(SAMPLES[name])).encode()
    start, end = sorted(data.draw(st.integers(0, len(sample))) for _ in range(2))
    exercise(sample[:start] + filler + sample[end:], name, folder)
    exercise(sample[:start], name, folder)
    exercise(filler, name, folder)
