"""The wheel, a git URL, and the compose file's own commands as local processes."""

import json
import os
import re
import shutil
import subprocess
from contextlib import ExitStack

import httpx
import pytest
import yaml

from tests.processes import ROOT, Process, environment, free_port, wait_until
from tests.shipping.names import NameServer


def compose(replacements, **variables):
    """The compose file's services, with its variables filled in and its addresses made local."""
    text = (ROOT / "docker-compose.yml").read_text()
    text = re.sub(r"\$\{(\w+):-(.*?)\}", lambda m: str(variables.get(m[1], m[2])), text)
    for theirs, ours in replacements.items():
        assert theirs in text
        text = text.replace(theirs, ours)
    return yaml.safe_load(text)["services"]


def variables(service, image):
    return image | {name: str(value or "") for name, value in service["environment"].items()}


def start(service, image, folder):
    return Process(program=service["command"], env=variables(service, image), cwd=folder)


def is_healthy(service, image):
    _, *command = service["healthcheck"]["test"]
    env = environment(**variables(service, image))
    return subprocess.run(command, env=env, capture_output=True).returncode == 0


def granted(port):
    try:
        return httpx.get(f"http://127.0.0.1:{port}/stats", trust_env=False).json()["slots"]
    except (httpx.TransportError, ValueError):
        return 0


def run_testbed(env, folder):
    command = "d2dcell", "testbed", "--port", "0", "--slots", "3", "--json"
    return json.loads(subprocess.check_output(command, env=environment(**env), cwd=folder))


def test_the_testbed_runs_from_a_wheel(image, tmp_path):
    assert run_testbed(image, tmp_path)["slots"] == 3


def test_the_testbed_runs_from_a_git_url(install, tmp_path):
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        pytest.skip("needs git, and a git checkout")
    assert run_testbed(install(f"git+{ROOT.as_uri()}"), tmp_path)["slots"] == 3


def test_compose_publishes_on_loopback_alone():
    ports = [port for service in compose({}).values() for port in service.get("ports", [])]
    assert ports == ["127.0.0.1:8000:8000", "127.0.0.1:8080:8080"]


def test_compose_gives_a_live_cell_with_no_set_up(image, tmp_path):
    port = free_port()
    local = {"//station:": "//127.0.0.1:", "////data/": f"///{tmp_path}/"}
    services = compose(local, D2DCELL_PORT=port)
    station = services["station"]
    assert not is_healthy(station, image)
    with start(station, image, tmp_path) as running, start(services["devices"], image, tmp_path):
        assert running.url == f"http://127.0.0.1:{port}"
        assert is_healthy(station, image)
        wait_until(lambda: granted(port) >= 2)
        assert "<script" in httpx.get(running.url, trust_env=False).text
    assert (tmp_path / "d2dcell.db").exists()


def test_the_replicas_profile_outlives_a_station_and_finds_it_at_a_new_address(
    image, postgres, tmp_path
):
    nginx = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    if not nginx:
        pytest.skip("needs nginx")
    front, port, addresses = free_port(), free_port(), ["127.0.0.2", "127.0.0.3"]
    database = "postgresql+psycopg://d2dcell@postgres/d2dcell"
    local = {database: postgres.new_database(), "nginx:8080": f"127.0.0.1:{front}"}
    services = compose(local | {'"8080"': f'"{port}"'}, POSTGRES_PASSWORD="p@ss/word")
    assert services["station-a"]["environment"]["PGPASSWORD"] == "p@ss/word"
    names = NameServer(addresses)
    site = (ROOT / "docker/nginx.conf").read_text().replace(":8080", f":{port}")
    site = site.replace("8080", f"127.0.0.1:{front}").replace("127.0.0.11", names.address)
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    folders = "".join(f"{kind}_temp_path {tmp_path}/{kind};" for kind in kinds)
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; error_log stderr;"
        f"events {{}} http {{ {folders} {site} }}"
    )

    def replica(name, address):
        command = [address if word == "0.0.0.0" else word for word in services[name]["command"]]
        return start(services[name] | {"command": command}, image, tmp_path)

    with ExitStack() as stack:
        stack.callback(names.close)
        first, second = map(
            stack.enter_context, map(replica, ("station-a", "station-b"), addresses)
        )
        assert first.url != second.url
        stack.enter_context(Process("-c", tmp_path / "nginx.conf", program=[nginx]))
        stack.enter_context(start(services["replica-devices"], image, tmp_path))
        before = wait_until(lambda: granted(front))
        first.kill()
        assert stack.enter_context(replica("station-a", "127.0.0.4")).url
        before = wait_until(lambda: (slots := granted(front)) > before + 2 and slots)
        addresses[:] = ["127.0.0.4"]
        second.kill()
        wait_until(lambda: granted(front) > before + 4)

        url = f"http://127.0.0.1:{front}"
        with httpx.Client(base_url=url, headers={"Origin": url}, trust_env=False) as http:
            assert http.patch("/cells/default", json={"algorithm": "ssa"}).status_code == 200
            with http.stream("GET", "/events") as stream:
                assert any('"algorithm":"ssa"' in line for line in stream.iter_lines())
