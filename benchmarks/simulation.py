"""Runs per second beside stormpy's simulator, memory, and a rare event beside the exact solver.

python benchmarks/simulation.py [FILE.dft:TIME ...]
"""

import json
import multiprocessing
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import relframe

ONE_CORE_TARGET, TWO_CORE_TARGET = 15.0, 1.8
RARE_EVENT_TARGET = 10.0
PROPULSION = Path(__file__).parent.parent / "examples" / "propulsion.toml"
SECONDS, REPEATS = 1.0, 8


def toy() -> str:
    return """toplevel Top; Top or Pumps Order; Pumps wsp Main Standby; Order pand First Second;
        Main lambda=0.5 dorm=1; Standby lambda=0.5 dorm=0.3;
        First lambda=0.5 dorm=1; Second lambda=0.5 dorm=1;"""


def hecs() -> str:
    """A computer with spare processors, voting memory behind two interfaces, and two buses."""
    memories = " ".join(f"M{n}" for n in range(1, 6))
    rates = {"A1 A2": 1e-4, memories: 6e-5, "MIU1 MIU2": 5e-5, "Bus1 Bus2": 1e-6}
    rates |= {"Hardware": 5e-5, "Software": 3e-3, "Operator": 1e-3}
    events = " ".join(
        f"{n} lambda={r} dorm=1;" for names, r in rates.items() for n in names.split()
    )
    return f"""toplevel Top; Top or Processors Memory Buses Console;
        Processors and P1 P2; P1 wsp A1 Spare; P2 wsp A2 Spare; Spare lambda=1e-4 dorm=0;
        Memory 3of5 {memories}; Interfaces and MIU1 MIU2;
        D1 fdep MIU1 M1 M2; D2 fdep MIU2 M4 M5; D3 fdep Interfaces M3;
        Buses and Bus1 Bus2; Console or Hardware Software Operator; {events}"""


def mcs() -> str:
    """Two computing modules with spare disks, a shared spare memory and one power supply."""
    modules = " ".join(
        f"""CM{n} or Disks{n} P{n} Memory{n}; Disks{n} wsp D{n}a D{n}b; Memory{n} wsp M{n} M3;
        D{n}a lambda=0.8 dorm=1; D{n}b lambda=0.8 dorm=0.5;
        P{n} lambda=0.05 dorm=1; M{n} lambda=0.3 dorm=1;"""
        for n in (1, 2)
    )
    return f"""toplevel Top; Top or Bus Modules; Modules and CM1 CM2; {modules}
        Power fdep Supply P1 P2; M3 lambda=0.3 dorm=0.5;
        Supply lambda=0.06 dorm=1; Bus lambda=0.002 dorm=1;"""


def pace(simulate: Callable[[int], float]) -> Callable[[], tuple[float, float]]:
    """A trial of about `SECONDS`, which gives runs per second and the estimate."""
    runs = 20_000

    def trial() -> tuple[float, float]:
        nonlocal runs
        start = time.perf_counter()
        estimate = simulate(runs)
        rate = runs / (time.perf_counter() - start)
        runs = int(rate * SECONDS)
        return rate, estimate

    trial()
    trial()
    return trial


def storm(path: Path, horizon: float) -> Callable[[int], float]:
    import stormpy.developer
    import stormpy.dft

    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    tree = stormpy.dft.developer.transform_dft(
        stormpy.dft.load_dft_galileo_file(str(path)),
        unique_constant_be=True,
        binary_fdeps=True,
        exponential_distributions=True,
    )
    simulator = stormpy.dft.DFTSimulator(tree, seed=1)
    return lambda runs: float(simulator.simulate_traces(horizon, runs)) / runs


def ours(path: Path, horizon: float, jobs: int) -> Callable[[int], float]:
    model = relframe.load(path)

    def simulate(runs: int) -> float:
        options = relframe.Options(runs=runs, jobs=jobs, seed=1)
        analysis = relframe.analyze(
            model, "unreliability", time=horizon, backend="smc", options=options
        )
        return analysis.value

    return simulate


def apart(simulate: Callable[[int], float]) -> Callable[[int], float]:
    """Half of the runs in each of two unrelated processes: all that this machine's cores allow."""

    def in_two(runs: int) -> float:
        other = multiprocessing.get_context("fork").Process(target=simulate, args=(runs // 2,))
        other.start()
        estimate = simulate(runs // 2)
        other.join()
        return estimate

    return in_two


def compare(path: Path, horizon: float) -> bool:
    single = ours(path, horizon, 1)
    simulators = storm(path, horizon), single, ours(path, horizon, 2), apart(single)
    trials = list(map(pace, simulators))
    # Taking turns spreads any slow spell of the machine over all of them.
    rounds = [[trial() for trial in trials] for _ in range(REPEATS)]
    # Means, since the luckiest spell of one core is luckier than that of two at once.
    (peer, theirs), (one, estimate), (two, _), (ceiling, _) = (
        map(statistics.fmean, zip(*column, strict=True)) for column in zip(*rounds, strict=True)
    )
    print(
        f"{path.stem:22}{peer:11,.0f}{one:12,.0f}{one / peer:7.1f}{two / one:11.2f}"
        f"{ceiling / one:15.2f}{theirs:10.4f}{estimate:10.4f}",
        flush=True,
    )
    return bool(one >= ONE_CORE_TARGET * peer and two >= TWO_CORE_TARGET * one)


def analyze(path: Path, options: str) -> tuple[float, dict[str, float]]:
    """The seconds that the whole command takes, and its result."""
    command = [sys.executable, "-m", "relframe", "analyze", str(path), "--json", *options.split()]
    start = time.perf_counter()
    output = subprocess.run(command, check=True, capture_output=True).stdout
    return time.perf_counter() - start, json.loads(output)["results"][0]


def compare_rare_event() -> bool:
    sampling = "--backend smc --rel-error 0.1 --confidence 0.9999 --seed"
    rounds = [
        (
            analyze(PROPULSION, "--backend auto --no-check"),
            analyze(PROPULSION, f"{sampling} {seed}"),
        )
        for seed in range(5)
    ]
    exact, sampled = (statistics.median(each[side][0] for each in rounds) for side in (0, 1))
    error = max(abs(ours["value"] / truth["value"] - 1) for (_, truth), (_, ours) in rounds)
    print(
        f"propulsion: {sampled:.2f} s beside {exact:.2f} s exactly, ratio {sampled / exact:.1f}, "
        f"off by {error:.1%} at most"
    )
    return sampled <= RARE_EVENT_TARGET * exact and error <= 0.1


def peak_megabytes(path: Path, runs: int) -> float:
    """The largest peak among all the child processes so far."""
    _, result = analyze(path, f"--backend smc --time 1 --runs {runs}")
    assert result["runs"] == runs
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        models = []
        for make, horizon in ((toy, 1.0), (hecs, 100.0), (mcs, 1.0)):
            path = Path(folder, f"{make.__name__}.dft")
            path.write_text("".join(f"{line.strip()};\n" for line in make().split(";")[:-1]))
            models.append((path, horizon))
        # A child starts from its parent's peak, so this comes before stormpy is loaded.
        few, many = (peak_megabytes(models[0][0], runs) for runs in (100_000, 30_000_000))
        print(f"peak memory: {few:.1f} MB for 100,000 runs, {many:.1f} MB for 30,000,000")
        if given := [argument.rpartition(":") for argument in sys.argv[1:]]:
            models = [(Path(name), float(horizon)) for name, _, horizon in given]
        print(
            f"{'model':22}{'Storm /s':>11}{'smc /s':>12}{'ratio':>7}{'two cores':>11}"
            f"{'two processes':>15}  estimates"
        )
        met = [compare(path, horizon) for path, horizon in models]
    met.append(compare_rare_event())
    return 0 if all(met) and many < 1.1 * few else 1


if __name__ == "__main__":
    sys.exit(main())
