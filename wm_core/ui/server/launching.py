"""Starting and stopping the app."""

import gc
import os
import signal
import socket
import threading
from typing import TYPE_CHECKING

from wm_core.errors import InputError, check_range
from wm_core.limits import limits
from wm_core.ui.server import heap
from wm_core.ui.server.host import Host, address
from wm_core.ui.static import SCRIPTS, STATIC, STYLES

if TYPE_CHECKING:
    from gradio import Blocks

_SPARE_THREADS = 40
"""Beside one for each request that works or waits."""


def build(host: str | None = None) -> "Blocks":
    """The page for a server at this address. On any but loopback, it is the page of a public host."""
    os.environ["GRADIO_ANALYTICS_ENABLED"] = "False"
    policy = Host.from_environment(address(host))
    gc.disable()  # Importing Gradio makes many objects and no garbage, so collections would only slow the start.
    try:
        from wm_core.ui import page
        from wm_core.ui.server import gpu

        gpu.prepare(policy)
        return page.assemble(policy)
    finally:
        gc.freeze()
        gc.enable()


def launch(
    host: str | None = None, port: int | None = None, open_browser: bool = False, *, demo: "Blocks | None" = None
) -> None:
    """Serve the page until the process is interrupted. `demo` is a page that `build` made for the same host."""
    _check_address(address(host), port)
    heap.keep_level()
    demo = demo or build(host)
    from threadpoolctl import threadpool_limits

    from wm_core.ui import page
    from wm_core.ui.server import _links, _phones, _slots, _web, listening, scratch, visitors

    # numpy's matrices here are small. Its spare threads would only spin, against other visitors and a local browser.
    threadpool_limits(1, user_api="blas")
    _web.spare_the_processor(demo)
    door = _phones.open_door()
    try:
        _, url, _ = demo.launch(
            server_name=address(host),
            server_port=port,
            inbrowser=open_browser,
            prevent_thread_lock=True,
            quiet=True,
            theme=page.theme(),
            css_paths=[STATIC / name for name in STYLES],
            head="".join(f"<script>{(STATIC / name).read_text('utf-8')}</script>" for name in SCRIPTS),
            favicon_path=STATIC / "icon.svg",
            footer_links=["api"],
            max_file_size=limits().upload_bytes,
            state_session_capacity=visitors.MOST,
            max_threads=limits().queue + sum(_slots.POOLS.values()) + _SPARE_THREADS,
            app_kwargs=_web.app_options(),
            run_history=False,
            enable_monitoring=False,
            ssr_mode=False,
            mcp_server=False,
            pwa=True,
        )
    except OSError as error:
        raise InputError("No free port was found: name one with --port or GRADIO_SERVER_PORT.") from error
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that temporary audio is removed then too
    print(f"Tokenmark is running on {url} (Ctrl+C stops it)", flush=True)
    if door:
        print(f"Links for phones, and nothing else, are served on {door}", flush=True)
    threading.Thread(target=_warm_up, daemon=True).start()
    chores = [visitors.forget_idle, listening.forget_idle, _links.forget_expired]
    threading.Thread(target=scratch.keep_tidy, args=chores, daemon=True).start()
    demo.block_thread()


def _warm_up() -> None:
    from wm_core.ui import engine

    engine.warm_up()
    print("The examples are ready", flush=True)


def _check_address(host: str, port: int | None) -> None:
    if port is not None:
        check_range("The port", port, 1, 65_535, whole=True)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for attempt, problem in ((0, f"{host!r} is not an address of this machine"), (port, f"Port {port} is not free")):
        try:
            socket.create_server((host.strip("[]"), attempt or 0), family=family).close()
        except (OSError, TypeError, UnicodeError) as error:
            raise InputError(f"{problem}: choose another with {'--port' if attempt else '--host'}.") from error
