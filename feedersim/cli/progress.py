"""What every long study needs: a progress bar, workers, and a journal to resume from."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from feedersim.cli.exit_status import INTERRUPTED
from feedersim.cli.output import safe_text, show_line

if TYPE_CHECKING:
    from feedersim.studies.execution.workers import Workers

# In a log there is no bar, but a line this often.
_LOG_EVERY_S = 10


@contextmanager
def study_workers(
    count: int | None = 1, scheduler: str | None = None, output: Path | None = None
) -> Iterator["Workers"]:
    """The journal lies beside `output`, and goes once the block has written that."""
    from concurrent.futures import BrokenExecutor

    from feedersim.studies.execution.workers import Workers

    journal = output and output.with_name(f"{output.name}.partial")
    if journal and journal.exists():
        show_line(
            f"Resuming the study: work in {journal} is used if its inputs are unchanged.",
            error=True,
        )
    label = TextColumn("{task.description}", markup=False)
    bar = Progress(
        *(label, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    task = bar.add_task("Starting", total=None)
    logged_s = time.monotonic()

    def show_progress(label: str, done: int, total: int) -> None:
        nonlocal logged_s
        bar.update(task, description=safe_text(label).plain, completed=done, total=total)
        if bar.disable and time.monotonic() - logged_s > _LOG_EVERY_S:
            logged_s = time.monotonic()
            show_line(f"{label}: {done:,} of {total:,}", error=True)

    try:
        with bar:
            yield Workers(count, scheduler, journal, show_progress)
    except (KeyboardInterrupt, BrokenExecutor) as error:
        cause = (
            "A worker process ended unexpectedly."
            if isinstance(error, BrokenExecutor)
            else "Stopped."
        )
        resumable = journal and journal.exists()
        show_line(
            cause + (" Run the same command again to resume." if resumable else ""), error=True
        )
        raise typer.Exit(INTERRUPTED) from None
    if journal:
        journal.unlink(missing_ok=True)
