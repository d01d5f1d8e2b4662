import json
import re


def metric(http, name):
    """The sum of a metric's series."""
    found = re.findall(rf"^{name}(?:{{.*}})? (\S+)$", http.get("/metrics").text, re.MULTILINE)
    return sum(map(float, found))


def schedulable_pair(http, pair="a", **options):
    gains = {"cu_gain_db": [-80] * 10, "d2d_gain_db": {pair: [-120] * 10}}
    http.post("/measurements", json=gains, **options).raise_for_status()
    http.post("/feedback", json={"pair": pair, "cqi": [3] * 10}, **options).raise_for_status()


def events(response):
    """The slot numbers of an event stream, each checked against its id."""
    for line in response.iter_lines():
        if line.startswith("id: "):
            number = int(line[4:])
        elif line.startswith("data: "):
            assert json.loads(line[6:])["slot"] == number
            yield number
