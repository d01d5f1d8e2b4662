import re
import shutil
import subprocess
import sys

import pytest

from tests.processes import ROOT


@pytest.fixture(scope="session")
def install(tmp_path_factory):
    """Installs the project outside the checkout, and gives the variables that select that copy."""

    def install(source):
        target = tmp_path_factory.mktemp("installed")
        flags = "--quiet", "--no-deps", "--no-index", "--no-build-isolation"
        pip = sys.executable, "-m", "pip", "install", *flags, "--target", target, source
        subprocess.run(pip, check=True)
        env = {"PYTHONPATH": str(target), "PATH": f"{target}/bin:{sys.prefix}/bin"}
        where = "import d2dcell, d2dcell_client as c, d2dcell_protocol as p; print(d2dcell, c, p)"
        found = subprocess.check_output(["python", "-c", where], env=env, cwd=target, text=True)
        assert found.count(str(target)) == 3
        return env

    return install


@pytest.fixture(scope="session")
def image(install, tmp_path_factory):
    """What the Docker image would hold: a wheel of just the files that its Dockerfile copies."""
    context = tmp_path_factory.mktemp("context")
    allowed = (ROOT / ".dockerignore").read_text().split()
    for line in re.findall(
        r"^COPY (?!--from)(.*)$", (ROOT / "docker/Dockerfile").read_text(), re.M
    ):
        *sources, target = line.split()
        for source in sources:
            assert f"!{source}" in allowed
            copy = shutil.copytree if (ROOT / source).is_dir() else shutil.copy
            copy(ROOT / source, context / target)
    build = sys.executable, "-m", "build", "--wheel", "--no-isolation", context
    subprocess.run(build, check=True, capture_output=True)
    [wheel] = context.glob("dist/*.whl")
    return install(wheel)
