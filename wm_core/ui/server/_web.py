"""What the server answers beside Gradio's routes: the pulse, links for phones, and a page that works under any path."""

from typing import Any

import gradio as gr
from gradio.ranged_response import RangedFileResponse
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wm_core.errors import InputError
from wm_core.ui import markup
from wm_core.ui.server import _links, _phones, scratch, visitors
from wm_core.ui.server._bodies import json_of

_OWN_ROOT = b"""<script>gradio_config.root = new URL(".", location).href.slice(0, -1)</script>"""
_RELATIVE = {
    "/": {
        b"<script data-gradio-mode>": _OWN_ROOT + b"<script data-gradio-mode>",
        b"const root = ": b"const root = gradio_config.root ?? ",
        b'href="/manifest.json"': b'href="manifest.json" /><link rel="icon" type="image/svg+xml" href="favicon.ico"',
    },
    "/manifest.json": {b'"/pwa_icon': b'"pwa_icon'},
}
"""What to replace in the two answers in which Gradio takes the page to be at the root."""


def app_options() -> dict[str, Any]:
    own = [Route("/pulse", _pulse, methods=["POST"]), Route("/share", _share, methods=["POST"])]
    return {"routes": [*own, *_phones.ROUTES], "middleware": [Middleware(_UnderAnyPath)]}


def spare_the_processor(demo: gr.Blocks) -> None:
    """Gradio looks at its queue every millisecond, and reads a clip 4 kB at a time, each in a turn of a thread."""
    demo._queue.sleep_when_free, demo._queue.progress_update_sleep_when_free = 0.015, 0.1
    RangedFileResponse.chunk_size = FileResponse.chunk_size = 1 << 20


async def _pulse(request: Request) -> Response:
    """Once a second, `static/pulse.js` sends its controls if they have changed, and learns how the visit stands."""
    data = await json_of(request)
    visit = visitors._find(data.get("name"))
    if visit is None:
        return Response(status_code=400)
    if isinstance(controls := data.get("controls"), dict):
        visit.form = tuple(controls.items())
    in_step, votes = visit._attached and visit._has_its_files(), visit._room.link.tally() if visit._room else {}
    return JSONResponse({"in_step": in_step, "take": visit._take, "votes": votes})


async def _share(request: Request) -> Response:
    """A link to a clip whose address the visitor knows, and so could pass on anyway."""
    data = await json_of(request)
    visit = visitors._find(data.get("name"))
    if not (visit and visit._attached):
        return Response(status_code=400)
    try:
        link = await run_in_threadpool(_links.for_clip, scratch.existing(data.get("clip")), visit._links)
    except InputError as error:
        return JSONResponse({"html": markup.notices([], str(error))})
    return JSONResponse({"html": markup.heading("Send to a phone", level=2) + _phones.card(link, visit._address)})


class _UnderAnyPath:
    """A proxy that strips a sub-path does not say so, and only the browser knows the page's address."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        changes = _RELATIVE.get(scope.get("path", ""), {})

        async def amended(message: Message) -> None:
            if "headers" in message:
                message["headers"] = [pair for pair in message["headers"] if pair[0] != b"content-length"]
            if "body" in message:
                for old, new in changes.items():
                    message["body"] = message["body"].replace(old, new)
            await send(message)

        await self._app(scope, receive, amended if changes else send)
