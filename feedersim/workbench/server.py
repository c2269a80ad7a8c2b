"""`serve`: the workbench on a port of this machine."""

import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable
from contextlib import closing, suppress
from importlib.util import find_spec
from os import PathLike
from pathlib import Path

from feedersim.files.errors import input_error
from feedersim.live.options import LOOPBACK

_SHUTDOWN_S = 2


def serve(
    folder: str | PathLike[str],
    *,
    port: int = 0,
    open_browser: bool = True,
    on_ready: Callable[[str], None] = print,
) -> None:
    """Serve the workbench on 127.0.0.1, until the process is interrupted.

    It does its long work in further processes, so a script must call it under
    `if __name__ == "__main__":`. A scheme that has unsaved changes at the end is written beside its
    file with `.unsaved` added to the name, and an `InputWarning` says so.

    Args:
        folder: The folder whose files it works on. It reads and writes nothing outside.
        port: The port to listen on. With the default of 0, the system chooses a free one.
        open_browser: Whether to open the page in the user's browser. The default is True.
        on_ready: A function that is called with the page's address, which holds the token, once
            the port is open. By default the address is printed.

    Raises:
        InputError: The folder does not exist, the port cannot be used, or the extra `workbench` is
            not installed.
    """
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise input_error("serve", "the workbench is not installed; install feedersim[workbench]")
    if not Path(folder).is_dir():
        raise input_error(folder, "this is not a folder; create it, or fill it with `examples`")
    import uvicorn

    from feedersim.workbench.guard import Guard
    from feedersim.workbench.routes import application
    from feedersim.workbench.workspace import Workspace

    with _listening(port) as listener, closing(Workspace(Path(folder).resolve())) as workspace:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(32)
        config = uvicorn.Config(
            Guard(application(workspace), token, port),
            log_level="error",
            access_log=False,  # it would hold the token
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=_SHUTDOWN_S,
        )
        address = f"http://{LOOPBACK}:{port}/?token={token}"
        workspace.workers.pictures.start()  # while the user still chooses a file
        on_ready(address)
        if open_browser:  # one that runs in the terminal does not return
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listening(port: int) -> socket.socket:
    if not 0 <= port <= 65_535:
        raise input_error("port", f"{port} is out of range; it must be from 0 to 65535")
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise input_error("port", f"cannot listen on {port}: {cause}; choose another") from None
    # Connections inherit this. Without it, each answer waits 40 ms between its head and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
