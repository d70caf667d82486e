"""What goes wrong on a real Dask cluster is said, and in time."""

import sys

import pytest

import relframe
from helpers import EXAMPLES, run

distributed = pytest.importorskip("distributed")

COOLING = EXAMPLES / "cooling.toml"
SIMULATION = ("analyze", COOLING, "--backend", "smc", "--runs", 100_000)
SWEEP = ("analyze", COOLING, "--sweep", "pump_rate=1e-5,2e-5")
CROSSCHECK = ("crosscheck", "--random", "static", "--count", 2)


def cluster_of(workers):
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )


def test_no_workers():
    with cluster_of(0) as cluster:
        for words in (SWEEP, SIMULATION, CROSSCHECK):
            done = run(*words, "--scheduler", cluster.scheduler_address, "--timeout", 4)
            assert (done.returncode, done.stdout) == (3, "")
            assert "has no workers" in done.stderr
            assert "nanobind" not in done.stderr
        options = relframe.Options(timeout=0.5, scheduler=cluster.scheduler_address)
        with pytest.raises(relframe.OutOfBudget, match="has no workers"):
            relframe.sweep(COOLING, {"pump_rate": [1e-5]}, options=options)


def test_a_worker_that_cannot_do_the_work():
    def lose(package):
        for name in [name for name in sys.modules if name.partition(".")[0] == package]:
            del sys.modules[name]
        sys.modules[package] = None

    def age():
        import relframe

        relframe.__version__ = "0.0.1"

    with cluster_of(1) as cluster, distributed.Client(cluster) as client:

        def complaint(*words):
            done = run(*words, "--scheduler", cluster.scheduler_address)
            assert (done.returncode, done.stdout) == (3, "")
            assert "nanobind" not in done.stderr
            assert "raise --timeout" not in done.stderr
            return done.stderr

        client.run(lose, "relframe_smc")
        assert "cannot do the work: No module named 'relframe_smc" in complaint(*SIMULATION)
        client.run(age)
        assert "it has relframe 0.0.1" in complaint(*SWEEP)
        client.run(lose, "relframe")
        assert f"install relframe {relframe.__version__} there" in complaint(*CROSSCHECK)
