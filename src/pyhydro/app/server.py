"""Serving the page on this computer alone."""

from __future__ import annotations

import os
import secrets
import socket
import tempfile
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from pyhydro.app.workspace import Workspace
from pyhydro.common.extras import optional
from pyhydro.errors import InputError

# Seconds for which a tab keeps its state while it is cut off, as when a laptop sleeps.
_RECONNECT = 3600.0


def serve(folder: Path, port: int, opens_browser: bool) -> None:
    workspace = Workspace(folder)
    # What the framework would put elsewhere stays in the workspace too.
    os.environ["NICEGUI_STORAGE_PATH"] = tempfile.tempdir = str(workspace.scratch())
    nicegui = optional("nicegui", "app", "the web page and its plots")
    import uvicorn
    from fastapi import FastAPI

    from pyhydro.app import routes
    from pyhydro.app.guard import Guard

    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"port {port} cannot be used: {error.strerror}; try --port 0") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    inner = FastAPI(openapi_url=None)
    routes.add(workspace)
    nicegui.ui.run_with(
        inner,
        title="pyhydro",
        favicon=routes.ICON,
        language="en-US",
        tailwind=False,
        reconnect_timeout=_RECONNECT,
        message_history_length=100,
        gzip_middleware_factory=None,
        cache_control_directives="private, max-age=31536000",
        show_welcome_message=False,
    )
    address = f"http://127.0.0.1:{port}/?token={token}"
    print(address, flush=True)
    print(f"The workspace is {workspace.root}. Press Ctrl-C to stop.", flush=True)
    threading.Thread(target=routes.warm_up, daemon=True).start()
    if opens_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    config = uvicorn.Config(
        Guard(inner, token, port),
        log_level="warning",
        proxy_headers=False,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=1,
    )
    with listener, suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
