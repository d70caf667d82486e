"""Settings for all tests."""

import os
import shutil
import signal

import pytest

# A background job ignores Ctrl-C, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def hidden_prism(tmp_path_factory):
    """The path with this machine's PRISM, which only the tests that ask for it may see."""
    path = os.environ["PATH"]
    with pytest.MonkeyPatch.context() as patch:
        if shutil.which("prism"):
            folder = tmp_path_factory.mktemp("path")
            (folder / "prism").symlink_to(shutil.which("false"))
            patch.setenv("PATH", str(folder), prepend=os.pathsep)
        yield path
