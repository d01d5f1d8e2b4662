"""The FastAPI application, and its spec: `python -m d2dcell.api.app` prints it."""

import json
from functools import cache
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi_offline import FastAPIOffline

from d2dcell.version import __version__
from d2dcell_protocol import ProblemDetails

from . import pages, problems
from .middleware import TimingAndHead
from .routes import cells, deleting, monitoring, pairs, slots, solving
from .services import Services

_TITLE = "d2dcell"
_DESCRIPTION = (
    "An emulated 5G base station's scheduler for underlay D2D links. "
    "Subchannels count from 0, and each physical name carries its unit. "
    "A token is needed only if the station was started with one."
)
# The order of /docs, in which each example works after those above it.
_PARTS = cells, pairs, slots, solving, monitoring, deleting
_ROUTES: list[Any] = [route for part in _PARTS for route in part.routes.routes]


def create_app(services: Services) -> FastAPI:
    app = FastAPIOffline(
        title=_TITLE,
        routes=sorted(_ROUTES, key=lambda route: "POST" not in route.methods),  # tried in order
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False},  # /metrics does this job
    )
    app.state.services = services
    app.openapi = spec  # type: ignore[method-assign]
    app.add_middleware(TimingAndHead, metrics=services.metrics)
    problems.install(app)
    pages.install(app)
    return app


@cache
def spec() -> dict[str, Any]:
    document = get_openapi(
        title=_TITLE, version=__version__, description=_DESCRIPTION, routes=_ROUTES
    )
    problem = ProblemDetails.model_json_schema(
        ref_template="#/components/schemas/{model}", mode="serialization"
    )
    document["paths"]["/cells/{cell}"] = document["paths"].pop("/cells/{cell}")  # deleted last
    components = document["components"]
    components["schemas"] |= {**problem.pop("$defs"), "ProblemDetails": problem}
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    return document | {
        "security": [{"token": []}, {}],
        "tags": [{"name": part.routes.tags[0]} for part in _PARTS],
    }


if __name__ == "__main__":
    print(json.dumps(spec(), indent=1))
