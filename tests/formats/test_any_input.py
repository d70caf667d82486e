"""Any input gives a model or a located error. `parsers.exercise` holds the checks."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import relframe
from helpers import model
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


FAULTS = "format = 1\nfaults.f.arrival = {}\ngenerators.g.fault = 'f'\n"
PLAIN = FAULTS.format("{ rate = 1 }")
BATHTUB = FAULTS.format("{ distribution = 'bathtub', early = REGION, aging = REGION }")
EDGE = PLAIN + "[machines.m]\ninitial = 'a'\n[[machines.m.edges]]\nfrom = 'a'\nto = 'b'\nrate = 1\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BATHTUB.replace("REGION", "{ weight = 1e308, rate = 1 }"), "more than a number can hold"),
        (BATHTUB.replace("REGION", "{ weight = 'time()', rate = 1 }"), "depend on the time"),
        (EDGE + "coverage = 'time() / 2'\nuncovered = 'c'", "depend on the time"),
        (EDGE + "coverage = 0.5\nuncovered = ''", "a state needs a name"),
        (PLAIN + "generators.''.fault = 'f'", "a name cannot be empty"),
        (PLAIN + "generators.'g[1]'.fault = 'f'", "two parts are called 'g.1.'"),
        (PLAIN + "events.e.generator = ['g']", "expected one name"),
        ("format = 1\ntop = 'e'\nevents.e.house = 'time()'", "true or false for good"),
        ('toplevel t; t or a; a prob=1 repl=2; "a[1]" prob=0 repl=2;', "the name of a copy of 'a'"),
    ],
)
def test_inputs_that_once_crashed_or_were_misread(text, message):
    with pytest.raises(relframe.ModelError, match=rf":\d+: .*{message}"):
        model(text)
