import json
import subprocess
import sys
from pathlib import Path

from d2dcell.api.app import spec
from tests.processes import ROOT, environment, station


def test_the_committed_spec_has_not_drifted():
    committed = json.loads((ROOT / "openapi/openapi.json").read_text())
    assert committed == spec(), "run `make openapi`"


def test_every_body_has_an_example_that_works():
    examples = {
        (method, path): operation["requestBody"]["content"]["application/json"]["schema"][
            "examples"
        ]
        for path, operations in spec()["paths"].items()
        for method, operation in operations.items()
        if "requestBody" in operation
    }
    with station() as running:

        def send(method, path):
            for example in examples.pop((method, path)):
                answer = running.http.request(method, path.format(cell="default"), json=example)
                assert answer.is_success, answer.text

        running.http.patch("/cells/default", json={"feedback_rounds": 2})
        send("post", "/measurements")
        send("post", "/feedback")
        running.http.post("/slots")
        send("post", "/refinements")
        for method, path in list(examples):
            send(method, path)


def test_schemathesis_finds_no_fault_and_no_answer_outside_the_spec(tmp_path):
    checks = (
        "not_a_server_error,status_code_conformance,content_type_conformance,"
        "response_headers_conformance,response_schema_conformance,unsupported_method"
    )
    with station() as running:
        running.http.post("/feedback", json={"pair": "p1", "cqi": [1] * 10})
        running.http.post("/slots")
        command = [
            *(Path(sys.executable).with_name("schemathesis"), "run", f"{running.url}/openapi.json"),
            *("--seed=1", "--max-examples=20", f"--checks={checks}", "--request-timeout=120"),
            "--phases=examples,coverage,fuzzing",
            "--exclude-path=/events",  # a stream never ends
            "--exclude-operation-id=delete_cell",  # the rest need their cell
        ]
        result = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, env=environment(NO_PROXY="*")
        )
    assert result.returncode == 0, result.stdout + result.stderr
