"""The light page that a link opens, and the address at which phones reach it."""

import asyncio
import ipaddress
import os
import secrets
import socket
import threading
import time
from html import escape
from urllib.parse import urlsplit

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from wm_core.errors import InputError
from wm_core.ui.server import _links
from wm_core.ui.server._bodies import json_of
from wm_core.ui.server.host import _is_loopback
from wm_core.ui.static import STATIC

_PAGE = (STATIC / "phone.html").read_text("utf-8")
_WAIT_SECONDS = 20
_COOKIE = "tokenmark-phone"
_HEADERS = {"Cache-Control": "no-store", "Referrer-Policy": "no-referrer", "X-Content-Type-Options": "nosniff"}
_ENDED = "This link has ended: ask for a new one."
_FOR_ANYONE = "Anyone who has this link can open it for an hour. It opens nothing else, and holds no key."
_NEARBY = "Phones on the same network can open this for an hour, unencrypted. It opens nothing else, and holds no key."
_ONLY_HERE = (
    "Phones cannot reach this address. Start the server with TOKENMARK_ROOM set to this computer's address on their "
    "network, such as 192.168.1.20. That opens only links like this one to the network, unencrypted."
)
_door = ""
"""The address of the server that serves links alone, if there is one."""


class _Sound(FileResponse):
    chunk_size = 2**21  # Each chunk is a trip to a thread, and a room asks for hundreds of clips at once.


async def _page(request: Request) -> Response:
    if not _links.find(request.path_params["token"]):
        return HTMLResponse(_PAGE, 404, _HEADERS)
    response = HTMLResponse(_PAGE, headers=_HEADERS)
    if not request.cookies.get(_COOKIE):  # Without a path, a cookie belongs to this link, under whatever proxy.
        response.set_cookie(_COOKIE, secrets.token_hex(16), _links.SECONDS, path=None, httponly=True)
    return response


async def _state(request: Request) -> Response:
    """What the phone is to show. A POST votes first, and `after` waits a while for the next page."""
    for _ in range(_WAIT_SECONDS):
        link = _links.find(request.path_params["token"])
        if not link or request.query_params.get("after") != str(link.page):
            break
        await asyncio.sleep(1 - time.monotonic() % 1)  # All phones wake together, and so disturb other work least.
    if not link:
        return JSONResponse({"problem": _ENDED}, 404, _HEADERS)
    phone, problem = request.cookies.get(_COOKIE, "")[:32], ""
    try:
        if request.method == "POST":
            if not phone:
                raise InputError("A vote needs a cookie, so that it counts once: allow that, and reload this page.")
            vote = await json_of(request)
            link.vote(phone, vote.get("page"), vote.get("choice"))
    except InputError as error:
        problem = str(error)
    return JSONResponse(link.seen_by(phone) | {"problem": problem}, headers=_HEADERS)


async def _clip(request: Request) -> Response:
    link = _links.find(request.path_params["token"])
    path = link.files.get(request.path_params["name"]) if link else None
    if not (path and path.is_file()):
        return Response(_ENDED, 404, _HEADERS)
    return _Sound(path, headers=_HEADERS, media_type="audio/wav", stat_result=path.stat())


ROUTES = [
    Route("/room/{token}/", _page),
    Route("/room/{token}/state", _state, methods=["GET", "POST"]),
    Route("/room/{token}/{name}.wav", _clip),
]


def open_door() -> str:
    """Serve the links, and nothing else, at TOKENMARK_ROOM. Gives that address, or "" if it is not set."""
    global _door
    if not (given := os.environ.get("TOKENMARK_ROOM", "").strip()):
        return ""
    import uvicorn

    try:
        place = urlsplit(f"//{given}")
        if ipaddress.IPv4Address(place.hostname).is_unspecified:
            raise ValueError(given)
        listener = socket.create_server((place.hostname, place.port or 0), backlog=1024)
    except (ValueError, OSError) as error:
        raise InputError(
            "TOKENMARK_ROOM must be this computer's address on the phones' network, such as 192.168.1.20, with a free "
            f"port after a colon or with none. It is {given!r}."
        ) from error
    server = uvicorn.Server(uvicorn.Config(Starlette(routes=ROUTES), log_level="warning"))
    threading.Thread(target=server.run, args=[[listener]], daemon=True).start()
    _door = f"http://{place.hostname}:{listener.getsockname()[1]}/"
    return _door


def card(link: _links.Link, page_address: str) -> str:
    """The link as a QR code and as text, with who can reach it. `page_address` is where the visitor's browser is."""
    import segno

    base = _door or (page_address[:500] if page_address.startswith(("http://", "https://")) else "http://localhost/")
    address = f"{base}room/{link.token}/"
    note = _ONLY_HERE if _is_loopback(urlsplit(base).hostname or "") else _NEARBY if _door else _FOR_ANYONE
    code = segno.make_qr(address).svg_inline(light="#fff", omitsize=True, title="The link as a QR code")
    return (
        f'<div class="tm-link-card">{code}<div><a href="{escape(address)}" target="_blank" rel="noreferrer">'
        f'{escape(address)}</a><p class="tm-hint">{escape(note)}</p></div></div>'
    )
