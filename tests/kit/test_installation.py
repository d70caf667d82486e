"""relframe and an outside plugin, installed with pip into a clean environment."""

import json
import shutil
import subprocess
import sys
import sysconfig

import pytest

from helpers import EXAMPLES, ROOT

pytestmark = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
WITHOUT_STORM = ("attrs", "cattrs", "pluggy", "tomli", "tomli-w")


def call(*command, folder, status=0):
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder outside the checkout, with a wheel built from git installed, but not stormpy."""
    folder = tmp_path_factory.mktemp("home")
    call(sys.executable, "-m", "venv", "clean", folder=folder)
    pip = folder / "clean/bin/pip"
    # This is the wheel that `pip install git+file://...` builds and installs.
    call(pip, "wheel", "--no-deps", f"git+{ROOT.as_uri()}", folder=folder)
    call(pip, "install", "--no-deps", *folder.glob("relframe-*.whl"), folder=folder)
    call(pip, "install", *WITHOUT_STORM, folder=folder)
    for example in EXAMPLES.glob("*.toml"):
        shutil.copy(example, folder)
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
    assert backends(analyze(home, "cooling.toml", "--backend", "all", "--seed", 1)) == {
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
    (link := packages / "dependencies.pth").write_text(sysconfig.get_path("platlib"))
    try:
        assert backends(analyze(home, "cooling.toml", "--backend", "markov,storm")) == {
            "markov",
            "storm",
        }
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
    call(home / "clean/bin/pip", "install", plugin, "pytest", folder=home)
    assert {"scram", "bdd"} <= backends(
        analyze(home, "trip-system.toml", "--backend", "all", "--seed", 1)
    )
    assert "skipped" not in call(home / "clean/bin/pytest", plugin / "tests", folder=home).stdout
