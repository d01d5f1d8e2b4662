"""`pip install ./clients`: the device side, with no station and none of its libraries."""

import json
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import distribution

import pytest
import yaml
from packaging.requirements import Requirement

from d2dcell import __version__, simulate
from tests.processes import ROOT, environment, station

PROJECT = tomllib.loads((ROOT / "clients/pyproject.toml").read_text())["project"]


def needed(requirements):
    """These distributions, and all that they need in turn."""
    for requirement in map(Requirement, requirements):
        if not requirement.marker or requirement.marker.evaluate({"extra": ""}):
            yield (found := distribution(requirement.name))
            yield from needed(found.requires or [])


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    """A folder of links to just the libraries that the client declares."""
    folder = tmp_path_factory.mktemp("libraries")
    for found in needed(PROJECT["dependencies"]):
        for top in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
            if not (folder / top).exists():
                (folder / top).symlink_to(found.locate_file(top))
    return folder


def source(kind, folder):
    if kind == "wheel":  # by way of a source archive
        build = sys.executable, "-m", "build", "--no-isolation", "--outdir", folder
        subprocess.run([*build, ROOT / "clients"], check=True, capture_output=True)
        return next(folder.glob("*.whl"))
    if kind == "git" and not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("needs git, and a git checkout")
    return ROOT / "clients" if kind == "folder" else f"git+{ROOT.as_uri()}#subdirectory=clients"


@pytest.fixture(scope="module")
def url():
    with station() as running:
        yield running.url


@pytest.mark.parametrize("kind", ["folder", "wheel", "git"])
def test_the_devices_run_with_only_what_the_client_declares(kind, libraries, url, tmp_path):
    flags = "--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile"
    pip = sys.executable, "-m", "pip", "install", *flags, "--target", tmp_path / "client"
    subprocess.run([*pip, source(kind, tmp_path)], check=True)
    packages = {path.name for path in (tmp_path / "client").iterdir() if "." not in path.name}
    assert packages == {"d2dcell_client", "d2dcell_channel", "d2dcell_io", "d2dcell_protocol"}

    env = environment(PYTHONPATH=f"{tmp_path}/client:{libraries}")
    devices = sys.executable, "-S", "-m", "d2dcell_client", "--url", url, "--cell", kind
    settings = "--slots=3", "--json", "--scenario=urban", "--set=samples=200"
    printed = subprocess.check_output([*devices, *settings], env=env, cwd=tmp_path)
    (row,) = simulate("urban", samples=200, slots=3, drops=1)
    assert json.loads(printed)["throughput_bps_hz"] == pytest.approx(row["throughput_bps_hz"])


def test_a_clash_with_the_whole_project_is_named_with_its_fix(image, tmp_path):
    def import_d2dcell():
        command = sys.executable, "-S", "-c", "import d2dcell"
        env = environment(PYTHONPATH=str(site))
        return subprocess.run(command, env=env, capture_output=True, text=True)

    site = shutil.copytree(image["PYTHONPATH"], tmp_path / "site")
    assert import_d2dcell().stderr == ""
    (site / f"d2dcell_client-{__version__}.dist-info").mkdir()
    both = import_d2dcell()
    shutil.rmtree(site / "d2dcell_client")
    broken = import_d2dcell()
    assert (both.returncode, broken.returncode) == (0, 1)
    assert "installed too" in both.stderr
    assert all("pip uninstall d2dcell d2dcell-client" in done.stderr for done in (both, broken))


def test_the_client_has_the_projects_version_and_floors_and_nothing_heavy(libraries):
    whole = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert PROJECT["version"] == whole["version"] == cited["version"] == __version__
    assert set(PROJECT["dependencies"]) < set(whole["dependencies"])
    assert not {"scipy", "numba", "fastapi"} & {path.name for path in libraries.iterdir()}
