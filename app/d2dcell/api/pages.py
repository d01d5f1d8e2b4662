"""The dashboard and /docs. Their links are relative, so they work behind a path prefix."""

import mimetypes
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

_WEB = Path(__file__).parents[1] / "web"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class _Files(StaticFiles):
    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers.update(_HEADERS)
        return response


def install(app: FastAPI) -> None:
    # Windows' registry may call a script text/plain, which no browser runs as a module.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/static", _Files(directory=_WEB))

    @app.get("/", include_in_schema=False)
    async def dashboard() -> Response:
        return FileResponse(_WEB / "index.html", headers=_HEADERS)

    @app.get("/docs", include_in_schema=False)
    async def docs() -> Response:
        return get_swagger_ui_html(
            openapi_url="docs.json",
            title=app.title,
            swagger_js_url="static-offline-docs/swagger-ui-bundle.js",
            swagger_css_url="static-offline-docs/swagger-ui.css",
            swagger_favicon_url="static/icon.svg",
            swagger_ui_parameters={"validatorUrl": None},  # by default it calls out to swagger.io
        )

    @app.get("/docs.json", include_in_schema=False)
    async def spec_for_docs() -> dict[str, Any]:
        """Swagger UI resolves a relative server, which not every reader of the spec can."""
        return app.openapi() | {"servers": [{"url": "."}]}
