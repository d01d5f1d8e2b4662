"""Real d2dcell processes for tests, on loopback."""

import atexit
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import httpx

D2DCELL = [sys.executable, "-m", "d2dcell"]
ROOT = Path(__file__).resolve().parents[1]

# A shell's background job ignores SIGINT, and so would all that it starts. A handler is not
# inherited: with one here, the commands under test take Ctrl-C as they do from a terminal.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, lambda *_: None)


def environment(**extra):
    """This process's variables, less any d2dcell setting of the person running the tests."""
    return {k: v for k, v in os.environ.items() if not k.startswith("D2DCELL_")} | extra


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, timeout_s=90):
    """Polls until `condition()` is true, and returns its value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def run(*args, env=None, **options):
    """Runs a d2dcell command to its end."""
    command = [*D2DCELL, *map(str, args)]
    return subprocess.run(
        command, capture_output=True, text=True, env=environment(**env or {}), **options
    )


class Process:
    """A command in the background, with its output in files. Leaving the block ends it."""

    def __init__(self, *args, env=None, program=D2DCELL, **options):
        self._folder = tempfile.TemporaryDirectory()
        self._out, self._err = Path(self._folder.name, "out"), Path(self._folder.name, "err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.popen = subprocess.Popen(
                [*program, *map(str, args)],
                stdout=out,
                stderr=err,
                env=environment(**env or {}),
                **options,
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    @property
    def url(self):
        """The address that `serve` or `testbed` announces, once it has."""

        def announced():
            found = re.search(r"Dashboard: (http://\S+)/ ", self.stderr)
            assert found or self.popen.poll() is None, self.stderr
            return found

        return wait_until(announced)[1]

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def stop(self):
        """Sends SIGTERM, and returns the exit code."""
        self.popen.terminate()
        try:
            return self.popen.wait(30)
        finally:
            self.kill()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.stop()
        self._folder.cleanup()


@contextmanager
def station(*flags, database=None, port=0, **options):
    """A running `d2dcell serve`, with `.url` and an httpx client `.http`."""
    with tempfile.TemporaryDirectory() as folder:
        database = database or f"sqlite:///{folder}/cell.db"
        with (
            Process("serve", "--port", port, "--database", database, *flags, **options) as process,
            httpx.Client(base_url=process.url, timeout=120, trust_env=False) as process.http,
        ):
            yield process


@cache
def shared_station():
    """One for all the tests in this process that keep to cells of their own."""
    stack = ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(station())
