"""The `feedersim` command."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from feedersim.cache_size import collect_garbage_rarely
from feedersim.cli import (
    capture,
    cases,
    check,
    compare,
    distance,
    examples,
    faults,
    grade,
    importing,
    latency,
    live,
    reliability,
    replay,
    run,
    scl,
    serve,
    sweep,
)
from feedersim.cli.command import command
from feedersim.version import __version__

app = typer.Typer(
    help="Try a protection scheme before it goes into the field.",
    epilog="The exit status is 0 on success, 1 if an expectation or a check failed, and 2 for bad "
    "input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_COMMANDS_THAT_READ_FILES: tuple[Callable[..., None], ...] = (
    run.run,
    sweep.sweep,
    latency.latency,
    check.check,
    grade.grade,
    compare.compare,
    cases.cases,
    reliability.reliability,
    reliability.place,
    distance.zones,
    distance.inject,
    faults.faults,
    live.live,
    live.plant,
    live.ied,
    capture.capture,
    replay.replay,
    serve.serve,
)
_COMMANDS_THAT_ONLY_WRITE: tuple[Callable[..., None], ...] = (
    examples.examples,
    importing.template,
    importing.schemas,
)

app.command("import")(command(importing.import_network))
for reader in _COMMANDS_THAT_READ_FILES:
    app.command()(command(reader))
for writer in _COMMANDS_THAT_ONLY_WRITE:
    app.command()(command(writer, reads_files=False))
app.add_typer(scl.app, name="scl")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"feedersim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Holds the options that come before a command."""


def main() -> None:
    # Our matrices are small: threads cost more than they save, and fight the workers for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_garbage_rarely()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console in a legacy code page has no Ω or Č, and that must not end a run.
            stream.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # or Python would search all that a study kept, on its way out
    app(prog_name="feedersim")
