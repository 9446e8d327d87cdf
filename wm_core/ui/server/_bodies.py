"""Reading what a browser posts to the routes beside Gradio's."""

import json
from typing import Any

from starlette.requests import ClientDisconnect, Request

_MOST_BYTES = 64_000


async def json_of(request: Request) -> dict[str, Any]:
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
