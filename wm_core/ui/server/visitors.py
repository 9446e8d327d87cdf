"""Finding a visitor again after a reload, by a random name that their browser tab keeps."""

import re
import threading
import time
from collections import OrderedDict

from wm_core.ui.server.scratch import KEEP_SECONDS
from wm_core.ui.visit import Visit

MOST = 500

_NAME = re.compile(r"[0-9a-f]{32}")
_visits: OrderedDict[str, Visit] = OrderedDict()
_lock = threading.Lock()


def recall(name: object, fresh: Visit) -> Visit:
    """The visit under this name, which is `fresh` from now on if there was none or it has a take of its own."""
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        return fresh
    forget_idle()
    with _lock:
        known = _visits.pop(name, fresh)
        _visits[name] = visit = fresh if fresh.work else known
        visit.active = time.time()
        while len(_visits) > MOST:
            _visits.popitem(last=False)
        return visit


def forget_idle() -> None:
    """A visit, and the key in it, is kept no longer than its clips."""
    with _lock:
        for name in [name for name, visit in _visits.items() if time.time() - visit.active > KEEP_SECONDS]:
            del _visits[name]
