"""Repair and inspections, against chains that are small enough to write out."""

import math

import mpmath
import pytest

import relframe
from helpers import close, model


def solve(text, measure, time=None):
    return relframe.analyze(model(text), measure, time=time, backend="markov").value


def chance(rates, time, wanted):
    """From state 0 of the chain with these rates, the chance of a wanted state at the time."""
    with mpmath.workdps(60):
        generator = mpmath.zeros(1 + max(map(max, rates)))
        for (source, target), rate in rates.items():
            generator[source, target] += rate
            generator[source, source] -= rate
        after = mpmath.expm(generator * time)
        return float(sum(after[0, state] for state in wanted))


@pytest.mark.parametrize(
    ("failure", "repair", "time"),
    [(0.5, 0.4, 1), (1e-6, 10, 1e5), (1e-9, 1e3, 1e12), (1e-7, 1e4, 3e17)],
)
def test_a_parallel_pair_however_stiff(failure, repair, time):
    part = f"lambda={failure} repair={repair};"
    text = f"toplevel T; T and A B; A {part} B {part}"
    rates = {(0, 1): 2 * failure, (1, 0): repair, (1, 2): failure}
    assert solve(text, "unreliability", time) == close(chance(rates, time, [2]))
    assert solve(text, "unavailability", time) == close(
        chance(rates | {(2, 1): 2 * repair}, time, [2])
    )
    assert solve(text, "steady_unavailability") == close((failure / (failure + repair)) ** 2)
    assert solve(text, "mttf") == close((3 * failure + repair) / (2 * failure**2))


def test_a_series_of_repairable_parts_is_solved_part_by_part():
    pairs = range(1, 31)
    text = f"toplevel T; T or {' '.join(f'G{n}' for n in pairs)};" + "".join(
        f"G{n} and A{n} B{n}; A{n} lambda={n}e-3 repair=1; B{n} lambda={n}e-3 repair=1;"
        for n in pairs
    )
    each = (chance({(0, 1): n * 2e-3, (1, 0): 1, (1, 2): n * 1e-3}, 10, [0, 1]) for n in pairs)
    assert solve(text, "unreliability", 10) == close(1 - math.prod(each))


def test_a_large_chain_with_cycles():
    # Rates that differ in the last digits defeat symmetry, so there are over 2,000 states.
    names = [f"A{n}" for n in range(12)]
    events = "".join(
        f"{a} lambda={0.01 * (1 + n * 1e-13)!r} repair=1;" for n, a in enumerate(names)
    )
    passing, total = 0, 0
    for down in range(7):
        passing = (1 + down * passing) / ((12 - down) * 0.01)
        total += passing
    assert solve(f"toplevel T; T vot7 {' '.join(names)}; {events}", "mttf") == close(total)


def test_a_spare_gate_returns_to_its_repaired_primary():
    text = "toplevel T; T csp A B; A lambda=1 repair=3; B lambda=2 repair=5;"
    # Both up; A down; both down; B down.
    rates = {(0, 1): 1, (1, 0): 3, (1, 2): 2, (2, 1): 5, (2, 3): 3, (3, 2): 1, (3, 0): 5}
    assert solve(text, "unavailability", 0.7) == close(chance(rates, 0.7, [2]))
    assert solve(text, "steady_unavailability") == close(chance(rates, 100, [2]))


def test_a_priority_gate_goes_by_the_latest_failures():
    text = "toplevel T; T pand A B; A lambda=1 repair=3; B lambda=2 repair=5;"
    # Both up; A down; B down; A then B; B then A.
    rates = {(0, 1): 1, (0, 2): 2, (1, 0): 3, (2, 0): 5, (1, 3): 2, (2, 4): 1}
    rates |= {(3, 1): 5, (3, 2): 3, (4, 1): 5, (4, 2): 3}
    analysis = relframe.analyze(model(text), "unavailability", time=2)
    assert analysis.value == close(chance(rates, 2, [3]))
    assert any("repair under dynamic gates" in warning for warning in analysis.warnings)


def test_a_target_stays_down_while_its_trigger_is_and_then_waits_for_repair():
    text = "toplevel B; D fdep A B; A lambda=1 repair=3; B lambda=0 repair=5;"
    rates = {(0, 1): 1, (1, 2): 3, (2, 0): 5, (2, 1): 1}
    assert solve(text, "unavailability", 1) == close(chance(rates, 1, [1, 2]))


def test_a_gate_that_is_a_target_recovers_with_its_trigger():
    text = "toplevel G; G or B; D fdep A G; A lambda=1 repair=3; B lambda=0;"
    assert solve(text, "steady_unavailability") == close(1 / 4)


def test_an_inspection_renews_what_is_worn():
    text = "toplevel A; I 2insp4 A; A lambda=1 phases=2 interval=1;"
    # New or worn, in each stage of the inspection; then failed.
    rates = {(0, 1): 4, (1, 0): 4, (0, 2): 1, (1, 3): 1, (2, 3): 4, (3, 0): 4, (2, 4): 1, (3, 4): 1}
    assert solve(text, "unreliability", 3) == close(chance(rates, 3, [4]))


def test_an_immune_event_never_fails_however_often_it_is_renewed():
    text = "toplevel A; I 2insp2 A; A lambda=0.1 prob=0.4 interval=1;"
    assert solve(text, "unreliability", math.inf) == close(0.4)
    assert solve(text, "mttf") == math.inf


def test_fixed_inspections_are_declined_by_name():
    with pytest.raises(relframe.Unsupported, match="inspection's period"):
        solve("toplevel A; I insp3 A; A lambda=1 interval=1;", "unreliability", 5)


def test_the_mean_time_of_a_large_stiff_chain():
    names = [f"A{n}" for n in range(20)]
    events = "".join(
        f"{a} lambda={1e-4 * (1 + n * 1e-13)!r} repair=60;" for n, a in enumerate(names)
    )
    passing, total = 0, 0
    for down in range(5):
        passing = (1 + 60 * down * passing) / ((20 - down) * 1e-4)
        total += passing
    assert solve(f"toplevel T; T vot5 {' '.join(names)}; {events}", "mttf") == close(total)
