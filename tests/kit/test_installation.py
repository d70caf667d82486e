"""relframe and an outside plugin, installed with pip into a clean environment."""

import json
import shutil
import subprocess
import sys

import pytest

from helpers import EXAMPLES, ROOT

pytestmark = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
WITHOUT_STORM = ("attrs", "cattrs", "pluggy", "tomli", "tomli-w")
# Optimising is most of the build, and every other test runs the optimised kernels.
UNOPTIMISED = "--config-settings=cmake.define.CMAKE_CXX_FLAGS_RELEASE=-O0"
EVERY_BACKEND = ("--backend", "all", "--seed", 1, "--rel-error", 0.1, "--jobs", 1)


def call(*command, folder, status=0):
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def install(home, *arguments):
    pip = (sys.executable, "-m", "pip", "--python", "clean")
    call(*pip, "install", "--no-compile", *arguments, folder=home)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder outside the checkout, with a wheel built from git installed, but not stormpy."""
    folder = tmp_path_factory.mktemp("home")
    call(sys.executable, "-m", "venv", "--without-pip", "clean", folder=folder)
    install(folder, "--no-deps", UNOPTIMISED, f"git+{ROOT.as_uri()}")
    install(folder, *WITHOUT_STORM)
    for example in ("cooling", "trip-system"):
        call("clean/bin/relframe", "examples", example, folder=folder)
    return folder


def analyze(home, *arguments, status=0):
    return call(
        home / "clean/bin/relframe", "analyze", *arguments, "--json", folder=home, status=status
    )


def backends(done):
    answer = json.loads(done.stdout)
    assert answer["agreement"] == "agree"
    return {result["backend"] for result in answer["results"]}


def test_without_stormpy_the_rest_works_and_says_what_is_missing(home):
    assert backends(analyze(home, "cooling.toml", *EVERY_BACKEND)) == {
        "markov",
        "smc",
    }
    assert (
        "stormpy is not installed"
        in analyze(home, "cooling.toml", "--backend", "storm", status=3).stderr
    )


def test_the_wheel_runs_the_main_job(home):
    # The dependencies come from behind the wheel's own files, which saves a second download.
    (packages,) = home.glob("clean/lib/python*/site-packages")
    installed = [each for each in sys.path if each.endswith(("site-packages", "dist-packages"))]
    (link := packages / "dependencies.pth").write_text("\n".join(installed))
    try:
        assert backends(analyze(home, "cooling.toml", "--backend", "markov,storm")) == {
            "markov",
            "storm",
        }
        call("clean/bin/relframe", "report", "trip-system.toml", "-o", "out.html", folder=home)
        assert "no_trip" in (home / "out.html").read_text(encoding="utf-8")
        where = call(
            home / "clean/bin/python",
            "-c",
            "import relframe; print(relframe.__file__)",
            folder=home,
        )
        assert where.stdout.startswith(str(packages))
    finally:
        link.unlink()


@pytest.mark.skipif(shutil.which("scram") is None, reason="SCRAM is not installed")
def test_an_outside_plugin_takes_part_and_conforms(home):
    plugin = shutil.copytree(EXAMPLES / "relframe-scram", home / "plugin")
    install(home, plugin, "pytest")
    assert {"scram", "bdd"} <= backends(analyze(home, "trip-system.toml", *EVERY_BACKEND))
    assert "skipped" not in call(home / "clean/bin/pytest", plugin / "tests", folder=home).stdout
