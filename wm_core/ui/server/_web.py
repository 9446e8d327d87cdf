"""What the server answers beside Gradio's routes: the page's pulse, and a page that works under any path."""

import json
from typing import Any

from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wm_core.ui.server import visitors

_MOST_BYTES = 64_000
_BEFORE_ROOT_IS_USED = b"<script data-gradio-mode>"
_OWN_ROOT = b"""<script>gradio_config.root = new URL(".", location).href.slice(0, -1)</script>"""


def app_options() -> dict[str, Any]:
    return {"routes": [Route("/pulse", _pulse, methods=["POST"])], "middleware": [Middleware(_UnderAnyPath)]}


async def sent(request: Request) -> dict[str, Any]:
    """The small JSON object in a request, or an empty one."""
    body = b""
    try:
        async for part in request.stream():
            if len(body := body + part) > _MOST_BYTES:
                return {}
        data = json.loads(body)
    except (ClientDisconnect, ValueError, RecursionError):
        return {}
    return data if isinstance(data, dict) else {}


async def _pulse(request: Request) -> Response:
    """Once a second, `static/pulse.js` sends its controls if they have changed, and learns how the visit stands."""
    data = await sent(request)
    visit = visitors._find(data.get("name"))
    if visit is None:
        return Response(status_code=400)
    if isinstance(controls := data.get("controls"), dict):
        visit.form = tuple(controls.items())
    return JSONResponse({"in_step": visit._attached and visit._has_its_files(), "take": visit._take})


class _UnderAnyPath:
    """A proxy that strips a sub-path does not say so, and only the browser knows the page's address."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def amended(message: Message) -> None:
            if "headers" in message:
                message["headers"] = [pair for pair in message["headers"] if pair[0] != b"content-length"]
            if "body" in message:
                page = message["body"].replace(_BEFORE_ROOT_IS_USED, _OWN_ROOT + _BEFORE_ROOT_IS_USED, 1)
                message["body"] = page.replace(b'href="/manifest.json"', b'href="manifest.json"', 1)
            await send(message)

        await self._app(scope, receive, amended if scope.get("path") == "/" else send)
