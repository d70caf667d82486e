"""However a command ends, no process that it started goes on."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import runaways

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")

# One module, whose chain has far more states than Storm can build.
HUGE = f"toplevel T; T and {' '.join(f'G{n}' for n in range(40))}; S lambda=1;" + "".join(
    f"G{n} csp A{n} S; A{n} lambda={1 + n / 100};" for n in range(40)
)
ENDINGS = [(signal.SIGINT, 130), (signal.SIGTERM, -signal.SIGTERM), (signal.SIGKILL, -9)]
RELFRAME = [sys.executable, "-m", "relframe"]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def read(path):
    try:
        return Path(path).read_text()
    except OSError:
        return ""


def family(parent):
    statuses = (read(f"/proc/{each}/stat") for each in os.listdir("/proc") if each.isdigit())
    own = (s for s in statuses if s and s.rpartition(")")[2].split()[1] == str(parent))
    children = [int(status.split()[0]) for status in own]
    return [*children, *(each for child in children for each in family(child))]


def runs(process):
    return bool(read(f"/proc/{process}/maps"))


def ended(words, is_busy, sent, *, group=False, times=1, **settings):
    """The exit status after the signal, once all of the family have ended."""
    with subprocess.Popen(
        words, stderr=subprocess.PIPE, text=True, start_new_session=True, **settings
    ) as command:
        members = []
        try:
            wait_for(lambda: is_busy(family(command.pid)))
            # After SIGKILL only the guard is left, which looks twenty times a second.
            time.sleep(1.0 if sent == signal.SIGKILL else 0)
            members = family(command.pid)
            for _ in range(times):
                (os.killpg if group else os.kill)(command.pid, sent)
                # Two that are pending at once count as one.
                time.sleep(0.5 * (times > 1))
            wait_for(lambda: command.poll() is not None and not any(map(runs, members)))
        except BaseException:
            for each in filter(runs, [command.pid, *members]):
                with contextlib.suppress(OSError):
                    os.kill(each, signal.SIGKILL)
            raise
        assert words[:3] != RELFRAME or "Traceback" not in command.stderr.read()
    return command.returncode


def storms(members):
    return sum("stormpy/dft" in read(f"/proc/{each}/maps") for each in members)


@pytest.mark.parametrize(("sent", "status"), ENDINGS)
def test_storm(tmp_path, sent, status):
    (tmp_path / "huge.dft").write_text(HUGE)
    words = [*RELFRAME, "analyze", "huge.dft", "--time", "1", "--backend", "storm"]
    assert ended(words, storms, sent, cwd=tmp_path) == status


@pytest.mark.parametrize(("sent", "status"), ENDINGS)
@pytest.mark.parametrize(
    ("words", "group"),
    [
        (["analyze", "one.toml", "--sweep", "rate=2,3"], False),
        (["crosscheck", "one.toml", "one.toml", "--measure", "mttf", "--timeout", "300"], True),
    ],
)
def test_pools_and_their_grandchildren(tmp_path, words, group, sent, status):
    (tmp_path / "one.toml").write_text(runaways.ONE_EVENT)
    words = [*RELFRAME, *words, "--backend", "start_a_grandchild", "--jobs", "2"]
    settings = {"env": runaways.environment(tmp_path), "cwd": tmp_path, "group": group}

    def both_began(members):
        return len(os.listdir(tmp_path / "marks")) == 2

    assert ended(words, both_began, sent, **settings) == status


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_a_sweep_in_a_program_of_the_users_own(tmp_path, sent):
    (tmp_path / "huge.dft").write_text(HUGE)
    program = (
        "import relframe as r; r.sweep(lambda point: r.load('huge.dft'), {'x': [1, 2]}, "
        "time=1, backend='storm', options=r.Options(jobs=2))"
    )
    words = [sys.executable, "-c", program]
    assert ended(words, lambda members: storms(members) == 2, sent, cwd=tmp_path) == -sent


@pytest.mark.parametrize(("sent", "times"), [(signal.SIGTERM, 1), (signal.SIGINT, 2)])
def test_a_signal_ends_native_code_that_never_returns(tmp_path, sent, times):
    (tmp_path / "one.toml").write_text(runaways.ONE_EVENT)
    words = [*RELFRAME, "analyze", "one.toml", "--backend", "hold_the_interpreter"]
    settings = {"env": runaways.environment(tmp_path), "cwd": tmp_path}
    status = ended(words, lambda _: os.listdir(tmp_path / "marks"), sent, times=times, **settings)
    assert status in (dict(ENDINGS)[sent], -signal.SIGKILL)


def test_a_child_that_the_shell_handed_on_is_left_alone(tmp_path):
    (tmp_path / "one.toml").write_text(runaways.ONE_EVENT)
    script = '(while [ ! -e go ]; do sleep 0.05; done; echo alive) & exec "$@" > answer'
    words = ["sh", "-c", script, "sh", *RELFRAME, "analyze", "one.toml"]
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as command:
        status = command.wait()
        (tmp_path / "go").touch()
        assert (status, command.stdout.read()) == (0, "alive\n")
