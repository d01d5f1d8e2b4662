import logging
import signal
import sys

import pytest

from d2dcell.cli import main


@pytest.fixture(autouse=True)
def _calls(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("CALLS", str(tmp_path_factory.mktemp("calls") / "calls"))


@pytest.fixture(autouse=True)
def _warnings_reach_caplog(monkeypatch):
    """A command that ran earlier in this process may have taken the logger for itself."""
    monkeypatch.setattr(logging.getLogger("d2dcell"), "propagate", True)


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs a d2dcell command in this process, and returns its exit code, stdout and stderr."""
    log = logging.getLogger("d2dcell")
    monkeypatch.setattr(log, "handlers", [])
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(*args):
        monkeypatch.setattr(sys, "argv", ["d2dcell", *map(str, args)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    yield run
    log.setLevel(logging.NOTSET)
