import subprocess
import sys
from dataclasses import dataclass
from functools import cache

import pytest

from tests.processes import ROOT, environment

COMMITS = {"0.1.0": "79b0e7c", "0.2.0": "fe2cc81"}


@dataclass(frozen=True)
class Release:
    version: str
    env: dict

    def python(self, *args, cwd=None):
        """Runs Python with the release's packages, and returns what it printed."""
        command = [sys.executable, *map(str, args)]
        return subprocess.check_output(command, env=environment(**self.env), cwd=cwd, text=True)


@pytest.fixture(scope="session")
def install(tmp_path_factory):
    """Installs a version from git history, once."""

    @cache
    def install(version):
        source, target = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("release")
        try:
            archive = subprocess.check_output(["git", "archive", COMMITS[version]], cwd=ROOT)
        except (OSError, subprocess.CalledProcessError):
            pytest.skip("needs git, and the project's history")
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
        flags = "--quiet", "--no-deps", "--no-index", "--no-build-isolation"
        pip = sys.executable, "-m", "pip", "install", *flags, "--target", target, source
        subprocess.run(pip, check=True)
        release = Release(version, {"PYTHONPATH": str(target)})
        where = "import d2dcell_client; print(d2dcell_client.__file__)"
        assert release.python("-c", where).startswith(str(target))
        return release

    return install


@pytest.fixture(params=COMMITS)
def release(request, install):
    """Each release in turn. A test chooses among them by an indirect parameter."""
    return install(request.param)
