"""The two checkers. The tests of PRISM itself need it on the path."""

import shutil

import pytest

from relframe_prism_export._checkers import installed_prism


@pytest.fixture
def prism(hidden_prism, monkeypatch):
    monkeypatch.setenv("PATH", hidden_prism)
    if not installed_prism():
        pytest.skip("PRISM is not on the path")
    return shutil.which("prism")


@pytest.fixture(params=["Storm", "PRISM"])
def checker(request):
    if request.param == "PRISM":
        request.getfixturevalue("prism")
    else:
        pytest.importorskip("stormpy")
    return request.param
