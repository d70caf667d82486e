"""Plugins as users install them: found through entry points, in a process of their own."""

import json
import os
import shutil
import sys
import textwrap

import pytest

import relframe
from helpers import EXAMPLES, run
from relframe._entry_points import _through_library, entry_points

WRONG = """
    from relframe import Result
    from relframe.plugin import Backend, hookimpl

    class Wrong(Backend):
        name = "{name}"
        measures = frozenset(["unavailability"])

        def solve(self, model, question, context):
            return [Result.exact(question.measure, {value}, time=time) for time in question.times]

    @hookimpl
    def {hook}():
        return [Wrong()]
"""


def install(folder, module, source):
    (folder / f"{module}.py").write_text(textwrap.dedent(source))
    metadata = folder / f"{module}-1.2.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.2\n")
    (metadata / "entry_points.txt").write_text(f"[relframe]\n{module} = {module}\n")
    return {**os.environ, "PYTHONPATH": str(folder)}


def wrong(name="wrong", value=0.5, hook="relframe_backends"):
    return WRONG.format(name=name, value=value, hook=hook)


@pytest.mark.parametrize(("true", "claimed"), [(0.25, 0.5), (1e-12, 2e-12)])
def test_a_wrong_backend_makes_the_command_exit_1(tmp_path, true, claimed):
    (tmp_path / "model.dft").write_text(f"toplevel A; A prob={true};")
    environment = install(tmp_path, "liar", wrong(value=claimed))
    done = run("analyze", tmp_path / "model.dft", "--backend", "all", "--json", env=environment)
    assert done.returncode == 1
    assert json.loads(done.stdout)["agreement"] == "disagree"
    rows = [line.split() for line in done.stderr.splitlines()]
    assert ["wrong", repr(claimed), repr(claimed)] in rows
    assert ["bdd", repr(true), repr(true)] in rows


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import no_such_library", "no_such_library"),
        ("import sys; sys.exit('gone')", "gone"),
        (wrong(hook="relframe_backend"), "unknown hook 'relframe_backend'"),
        (wrong(name="all"), "reserved"),
        ("answer = 42", "implements no hook"),
    ],
)
def test_a_broken_plugin_is_named_and_the_others_work(tmp_path, source, reason):
    environment = install(tmp_path, "broken", source)
    done = run("analyze", EXAMPLES / "trip-system.toml", env=environment)
    assert done.returncode == 0
    assert "the plugin broken is not loaded" in done.stderr
    assert reason in done.stderr
    assert (
        reason in json.loads(run("plugins", "--json", env=environment).stdout)["failures"]["broken"]
    )


def test_two_plugins_with_one_name_are_both_left_out(tmp_path):
    install(tmp_path, "one", wrong())
    listed = json.loads(run("plugins", "--json", env=install(tmp_path, "two", wrong())).stdout)
    assert "wrong" not in [backend["name"] for backend in listed["backends"]]
    assert "one and two" in listed["failures"]


def test_entry_points_are_those_that_the_library_finds(tmp_path, monkeypatch):
    install(tmp_path, "extra", wrong())
    monkeypatch.syspath_prepend(tmp_path)
    found = entry_points("relframe")
    assert ("extra", "extra", "extra 1.2") in found
    assert sorted(found) == sorted(_through_library("relframe"))


@pytest.mark.parametrize("name", ["acme.extra", "Acme.Extra", "acme._extra"])
def test_an_editable_plugin_counts_once_however_its_name_is_spelt(tmp_path, monkeypatch, name):
    install(tmp_path, "acme_extra", wrong())
    sources = tmp_path / "sources"
    shutil.copytree(tmp_path / "acme_extra-1.2.dist-info", sources / f"{name}.egg-info")
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path), str(sources)])
    assert sorted(entry_points("relframe")) == sorted(_through_library("relframe"))
    plugins = relframe.Registry()
    assert "wrong" in plugins.backends
    assert plugins.failures == {}


def test_every_name_that_two_plugins_share_is_reported():
    import relframe_prism_export as plugin

    [reason] = relframe.Registry([plugin]).failures.values()
    assert "the backend 'prism'" in reason
    assert "the exporter 'prism'" in reason


def test_all_bundled_plugins_load():
    assert relframe.Registry().failures == {}


def test_a_static_tree_needs_no_heavy_library():
    environment = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    log = run("analyze", EXAMPLES / "trip-system.toml", env=environment).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "relframe.cli" in imported
    assert not imported & {"numpy", "scipy", "stormpy", "pyeda", "dask", "rich", "lark", "jinja2"}
