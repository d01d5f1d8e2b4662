import json
import subprocess
import sys
from pathlib import Path

from d2dcell.api.app import spec
from tests.processes import ROOT, environment, station


def test_the_committed_spec_has_not_drifted():
    committed = json.loads((ROOT / "openapi/openapi.json").read_text())
    assert committed == spec(), "run `make openapi`"


def test_the_spec_declares_the_conditional_headers_and_the_events():
    routes = [route for methods in spec()["paths"].values() for route in methods.values()]
    for status, header in ("304", "If-None-Match"), ("412", "If-Match"):
        conditional = [route for route in routes if status in route["responses"]]
        assert conditional
        assert all(header in [p["name"] for p in route["parameters"]] for route in conditional)
    stream = spec()["paths"]["/events"]["get"]["responses"]["200"]["content"]["text/event-stream"]
    assert stream["x-itemSchema"]["properties"]["data"]["contentSchema"]["$ref"].endswith("/Slot")


def test_every_example_works_in_the_order_of_the_docs_page():
    tags = [tag["name"] for tag in spec()["tags"]]
    routes = [(m, path, route) for path, ms in spec()["paths"].items() for m, route in ms.items()]
    with station() as running:
        for method, path, route in sorted(routes, key=lambda each: tags.index(each[2]["tags"][0])):
            given = {"path": {}, "query": {}}
            for parameter in route.get("parameters", []):
                if parameter["required"]:
                    [example] = parameter["examples"].values()
                    given[parameter["in"]][parameter["name"]] = example["value"]
            options = {"params": given["query"]}
            if body := route.get("requestBody"):
                [options["json"]] = body["content"]["application/json"]["schema"]["examples"]
            with running.http.stream(method, path.format(**given["path"]), **options) as answer:
                assert answer.is_success, (method, path, answer.read())


def test_schemathesis_finds_no_fault_and_no_answer_outside_the_spec(tmp_path):
    checks = (
        "not_a_server_error,status_code_conformance,content_type_conformance,"
        "response_headers_conformance,response_schema_conformance,unsupported_method"
    )
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"query.wait_s" = 0\n')
    with station() as running:
        running.http.post("/feedback", json={"pair": "p1", "cqi": [1] * 10})
        running.http.post("/slots")
        command = [
            *(Path(sys.executable).with_name("schemathesis"), "run", f"{running.url}/openapi.json"),
            *("--seed=1", "--max-examples=10", f"--checks={checks}", "--request-timeout=120"),
            "--phases=examples,coverage,fuzzing",
            "--exclude-path=/events",  # a stream never ends
            "--exclude-operation-id=delete_cell",  # the rest need their cell
        ]
        result = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, env=environment(NO_PROXY="*")
        )
    assert result.returncode == 0, result.stdout + result.stderr
