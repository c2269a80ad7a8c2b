"""What the page offers to download, written by the functions that the commands use."""

from collections.abc import Callable
from pathlib import Path

import feedersim
from feedersim.files.confinement import scratch_folder
from feedersim.model.scheme import Scheme
from feedersim.report.api import Result
from feedersim.workbench.jobs.background import JobChannel


def _written(write: Callable[[Path], None], suffix: str) -> bytes:
    with scratch_folder() as folder:
        write(path := folder / f"download{suffix}")
        return path.read_bytes()


def report(_: JobChannel, result: Result) -> bytes:
    return _written(lambda path: feedersim.save_report(result, path), ".html")


def sheets(_: JobChannel, scheme: Scheme) -> bytes:
    checked = feedersim.check(scheme)
    return _written(lambda path: feedersim.save_setting_sheets(checked, path), ".xlsx")


def scd(_: JobChannel, scheme: Scheme) -> bytes:
    return _written(lambda path: feedersim.export_scl(scheme, path), ".scd")
