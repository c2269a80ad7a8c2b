"""What can be taken out of the workbench: each file, and the command that gives the same."""

import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from feedersim.files.reading import chosen_encoding
from feedersim.workbench.folder import free_path
from feedersim.workbench.jobs import exports
from feedersim.workbench.jobs.live_run import OPTIONS
from feedersim.workbench.project import Project
from feedersim.workbench.study_forms import STUDIES

_ACCEPTED = "Its changes are in the scheme now. Run Check for a report on them."
_CHANGED = "The scheme or the fault has changed since. Run it again."


class Export(NamedTuple):
    name: str
    title: str
    file_name: str
    function: Callable[..., bytes]
    subject: Any
    command: str
    obstacle: str  # why neither the file nor the command would match what the page shows


def command_text(*words: object) -> str:
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    encoding = ["--encoding", name] if (name := chosen_encoding()) else []
    return join(["feedersim", *map(str, words), *encoding])


def exports_of(project: Project) -> Iterator[Export]:
    """A report names the files that it was made from, and a command reads them."""
    draft, scenario, stem = project.scheme, project.scenario, project.scheme.path.stem
    is_on_disk = draft.is_saved and not draft.file.changed_on_disk()
    unsaved = "" if is_on_disk and not draft.problems else "Save the scheme first."
    unplayed = unsaved or ("" if scenario.is_saved else "Save the scenario first.")
    if run := project.run:
        name, command = f"{scenario.path.stem}.html", command_text("run", scenario.path)
        yield Export("run", "Report of the run", name, exports.report, run, command, unplayed)
    if run and (job := project.live.shown) and job.result:
        yield Export(
            "live",
            "Report of the live run",
            f"{scenario.path.stem}-live.html",
            exports.report,
            replace(job.result, scenario=run.scenario),
            command_text("live", scenario.path, "--transport", OPTIONS.transport),
            unplayed if job.key.inputs == project.run_key else _CHANGED,
        )
    for name, slot in project.studies.items():
        if (job := slot.shown) and job.result:
            flags = STUDIES[name].flags(dict(job.key.options))
            if name == "grade":
                flags += ["-o", str(free_path(draft.path.with_name(f"{stem}-graded.yaml")))]
            is_accepted = job.result.accepted_as == draft.key
            changed = _ACCEPTED if is_accepted else _CHANGED
            if job.key.inputs == draft.key:
                is_of_this_file = job.arguments[1].path == draft.path
                changed = "" if is_of_this_file else "It was run on another file. Run it again."
            yield Export(
                name,
                f"Report of {name}",
                f"{stem}-{name}.html",
                exports.report,
                job.result.result,
                command_text(name, draft.path, *flags),
                changed or unsaved,
            )
    name = f"{stem}-sheets.xlsx"
    command = command_text("check", draft.path, "--sheets", name)
    yield Export("sheets", "Setting sheets", name, exports.sheets, draft.scheme, command, unsaved)
    name = f"{stem}.scd"
    command = command_text("scl", "export", draft.path, "-o", name)
    yield Export("scd", "SCD file", name, exports.scd, draft.scheme, command, unsaved)
