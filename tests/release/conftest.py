import subprocess
import sys

import pytest

from tests.processes import ROOT, environment

RELEASE = "79b0e7c"


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """The variables under which Python runs the release, installed from git history."""
    source, target = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("release")
    try:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs git, and the project's history")
    subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
    flags = "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile"
    pip = sys.executable, "-m", "pip", "install", *flags, "--target", target, source
    subprocess.run(pip, check=True)
    env = {"PYTHONPATH": str(target)}
    where = [sys.executable, "-c", "import d2dcell_client; print(d2dcell_client.__file__)"]
    assert subprocess.check_output(where, env=environment(**env), text=True).startswith(str(target))
    return env


@pytest.fixture(scope="session")
def released_python(release):
    """Runs Python with the release's packages, and gives what it printed."""

    def python(*args, cwd=None):
        command = [sys.executable, *map(str, args)]
        return subprocess.check_output(command, env=environment(**release), cwd=cwd, text=True)

    return python
