"""Finding a visitor again after a reload, by a random name that their browser tab keeps."""

import re
import threading
import time
from collections import OrderedDict
from weakref import WeakValueDictionary

from gradio.context import LocalContext

from wm_core.ui.server.scratch import KEEP_SECONDS
from wm_core.ui.visit import Visit

MOST = 500

_NAME = re.compile(r"[0-9a-f]{32}")
_visits: OrderedDict[str, Visit] = OrderedDict()
_sessions: WeakValueDictionary[str | None, Visit] = WeakValueDictionary()
_lock = threading.Lock()


def recall(name: object, fresh: Visit) -> Visit:
    """The visit under this name, which is `fresh` from now on if there was none or it has a take of its own."""
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        return fresh
    with _lock:
        known = _visits.pop(name, fresh)
        _visits[name] = visit = fresh if fresh.work else known
        visit.active = time.time()
        while len(_visits) > MOST:
            _visits.popitem(last=False)
        return visit


def _find(name: object) -> Visit | None:
    """The visit under this name, which is an empty one if there was none. None if it is no name."""
    return recall(name, Visit()) if isinstance(name, str) and _NAME.fullmatch(name) else None


def _attach(visit: Visit, had_a_take: bool) -> None:
    """The page of this thread's request is being drawn from the visit."""
    if not visit._has_its_files():
        visit.work, visit.attacked, visit._room, visit._shown = None, None, None, {}
    visit._loads += visit._attached
    visit._attached, visit._lost = True, had_a_take and visit.work is None
    _sessions[_session()] = visit


def _of_session(state: Visit) -> Visit:
    """Gradio drops a session's state an hour after its connection first broke, though the page may still be open."""
    return _sessions.get(_session(), state)


def _session() -> str | None:
    request = LocalContext.request.get(None)
    return request.session_hash if request else None


def forget_idle() -> None:
    """A visit, and the key in it, is kept no longer than its clips."""
    with _lock:
        for name in [name for name, visit in _visits.items() if time.time() - visit.active > KEEP_SECONDS]:
            del _visits[name]
