"""Seeds, cores, clusters, budgets, Ctrl-C and the other backends."""

import json
import math
import os
import pty
import select
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest

import relframe
from helpers import model, run
from relframe.ir import BasicEvent, FaultTree, Gate, Uniform
from relframe.plugin import parallel_map

PAIR = "toplevel T; T csp A B; A lambda=1 dorm=0; B lambda=1 dorm=0;"
TRUTH = 1 - 2 / math.e


@pytest.fixture
def pair_file(tmp_path):
    path = tmp_path / "pair.dft"
    path.write_text(PAIR)
    return path


@pytest.mark.parametrize(
    ("measure", "times"), [("unreliability", [1e-4, 0.5, 1]), ("mttf", None)], ids=str
)
def test_the_seed_alone_decides_the_answer(measure, times, simulate):
    first, *others = (simulate(model(PAIR), measure, times, jobs=n).results for n in (1, 2, 5))
    assert others == [first, first]
    assert simulate(model(PAIR), measure, times, seed=2).results[0].value != first[0].value


def test_a_fresh_seed_is_reported(simulate):
    first, second = (simulate(model(PAIR), time=1, seed=None).results for _ in range(2))
    assert first[0].seed != second[0].seed
    assert simulate(model(PAIR), time=1, seed=first[0].seed).results == first


@pytest.mark.parametrize("runs", [1, 12345])
def test_the_count_of_runs_is_exact(runs, simulate):
    analysis = simulate(model(PAIR), time=[1e-5, 1], runs=runs, rel_error=0.001)
    assert [result.runs for result in analysis.results] == [runs, runs]
    assert analysis.warnings


def test_a_timeout_gives_the_estimate_so_far(simulate):
    analysis = simulate(model(PAIR), time=1, rel_error=1e-7, timeout=0.5, jobs=2)
    assert analysis.results[0].lower <= TRUTH <= analysis.results[0].upper
    assert any("time ran out" in warning for warning in analysis.warnings)


def test_a_timeout_ends_a_run_that_goes_on_and_on(simulate):
    with pytest.raises(relframe.OutOfBudget):
        simulate(model("toplevel A; A lambda=1 repair=1;"), "unavailability", 1e15, timeout=0.4)


@pytest.mark.parametrize(("more", "status"), [([], 0), (["--measure", "mttf"], 130)])
def test_a_terminal_shows_progress_and_ctrl_c_gives_the_estimate_so_far(pair_file, more, status):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "relframe", "analyze", pair_file, "--backend", "smc", "--json"]
    command += ["--time", "1", "--rel-error", "1e-7", "--confidence", "0.999999"]
    command += ["--measure", "unreliability", *more]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as child:
        try:
            shown = b""
            while b"simulating [" not in shown:
                assert select.select([screen], [], [], 60)[0]
                shown += os.read(screen, 1000)
            child.send_signal(signal.SIGINT)
            answer = json.loads(child.communicate(timeout=60)[0])
        finally:
            child.kill()
            os.close(screen)
            os.close(terminal)
    assert answer["results"][0]["lower"] <= TRUTH <= answer["results"][0]["upper"]
    assert any("interrupted" in warning for warning in answer["warnings"])
    assert child.returncode == status


def test_auto_falls_back_and_says_so():
    events = [BasicEvent(name, Uniform(0.0, 2.0), dormancy=0.0) for name in "ab"]
    tree = FaultTree(top="top", gates=[Gate("top", "spare", ["a", "b"])], events=events)
    analysis = relframe.analyze(tree, time=2, options=relframe.Options(seed=1))
    assert analysis.results[0].backend == "smc"
    assert analysis.value == pytest.approx(0.5, rel=0.03)
    assert any("estimated by simulation" in warning for warning in analysis.warnings)


def test_all_includes_simulation_at_a_raised_level(pair_file):
    done = run("analyze", pair_file, "--backend", "all", "--time", 1, "--time", 1e-6, "--json")
    answer = json.loads(done.stdout)
    assert (done.returncode, answer["agreement"]) == (0, "agree")
    levels = [result["confidence"] for result in answer["results"] if result["backend"] == "smc"]
    assert levels == [pytest.approx(1 - 5e-6, abs=1e-12)] * 2


@pytest.mark.parametrize("threads", [False, True])
def test_parallel_map_keeps_order_and_passes_errors_on(threads):
    options = relframe.Options(jobs=2)
    assert list(parallel_map(abs, range(0, -50, -1), options, threads=threads)) == list(range(50))
    with pytest.raises(ValueError, match="invalid literal"):
        list(parallel_map(int, ["1", "x"], options, threads=threads))


def test_a_scheduler_that_is_not_there_is_bad_usage(monkeypatch, simulate):
    pytest.importorskip("distributed")
    monkeypatch.setattr("relframe._parallel._CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(relframe.UsageError, match="cannot reach"):
            simulate(model(PAIR), time=1, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_a_cluster_that_loses_a_worker_gives_the_same_answer(simulate):
    distributed = pytest.importorskip("distributed")
    settings = {"time": [0.5, 1], "runs": 5_000_000, "rel_error": None}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        address = cluster.scheduler_address
        victim, process = next(iter(client.run(os.getpid).items()))
        finished, killed = threading.Event(), threading.Event()

        def kill_midway():
            state = cluster.scheduler.workers[victim]
            while not finished.is_set():
                if cluster.scheduler.n_tasks > 10 and state.processing:
                    os.kill(process, signal.SIGKILL)
                    killed.set()
                    return
                time.sleep(0.002)

        killer = threading.Thread(target=kill_midway)
        killer.start()
        try:
            remote = simulate(model(PAIR), scheduler=address, **settings)
        finally:
            finished.set()
            killer.join()
        assert killed.is_set()
        assert victim not in cluster.scheduler.workers
        rare = simulate(model(PAIR), time=1e-5, scheduler=address)
    assert remote.results == simulate(model(PAIR), **settings).results
    assert remote.results[0].runs == 5_000_000
    assert rare.results == simulate(model(PAIR), time=1e-5).results
