"""`feedersim serve`"""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

import feedersim
from feedersim.cli.options import AsJson
from feedersim.cli.output import show_json, show_line


def serve(
    folder: Annotated[Path, typer.Argument(help="The folder with your files, or an empty one.")],
    port: Annotated[
        int, typer.Option(help="The port on 127.0.0.1. By default a free one is chosen.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address of the page.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Open the workbench in the browser, on the files of a folder."""

    def announce(address: str) -> None:
        if as_json:
            show_json({"address": address, "folder": str(folder.resolve())})
        else:
            show_line(f"The workbench is at {address}")
            show_line("Keep this address to yourself. Press Ctrl-C to stop.")
        sys.stdout.flush()

    # These too end it in order, so that unsaved work is kept.
    for name in {"SIGTERM", "SIGHUP"} & signal.Signals.__members__.keys():
        if signal.getsignal(signal.Signals[name]) is signal.SIG_DFL:
            signal.signal(signal.Signals[name], signal.default_int_handler)
    feedersim.serve(folder, port=port, open_browser=not no_browser, on_ready=announce)
