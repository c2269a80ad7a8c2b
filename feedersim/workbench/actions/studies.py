"""Running studies, and using what they find."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from feedersim.files.errors import InputError, input_error
from feedersim.workbench.actions.registry import action
from feedersim.workbench.editing.changes import with_change
from feedersim.workbench.jobs.background import BackgroundJob, Slot
from feedersim.workbench.jobs.studies import study
from feedersim.workbench.project import JobKey
from feedersim.workbench.study_forms import STUDIES
from feedersim.workbench.workspace import Workspace

StudyName = Literal["check", "grade", "sweep", "latency", "reliability"]
Index = Annotated[int, Field(ge=0)]

_MAY_PLAY_WELL = "A margin, a time or the worst edge of the scatter need not show in the verdict."


@action
def choose_study(workspace: Workspace, name: StudyName) -> None:
    workspace.opened.study, workspace.view = name, "studies"


@action
def set_option(workspace: Workspace, name: StudyName, key: str, value: str) -> None:
    workspace.opened.options[name][key] = value.strip()


@action
def run_study(workspace: Workspace, name: StudyName) -> None:
    project = workspace.valid
    texts = project.options[name]
    key = JobKey(project.scheme.key, options=tuple(texts.items()))
    arguments = STUDIES[name].arguments(texts)
    project.studies[name].start(key, study, name, project.scheme.scheme, arguments)


@action
def cancel_study(workspace: Workspace, name: StudyName) -> None:
    workspace.opened.studies[name].cancel()
    workspace.tell(f"The {name} study was cancelled.", tone="mixed")


def _seen(slot: Slot, number: int) -> BackgroundJob:
    """The job whose results the user has clicked in."""
    if not ((shown := slot.shown) and shown.result and shown.number == number):
        raise input_error("", "newer results have come in; choose from those")
    return shown


@action
def play_found(
    workspace: Workspace, source: StudyName | Literal["findings"], index: Index, job: int
) -> None:
    """Play the fault of a finding, of a stretch of a sweep, or of the delay budget."""
    project = workspace.opened
    shown = _seen(project.findings if source == "findings" else project.studies[source], job)
    result = shown.result if source == "findings" else shown.result.result
    link: Any = None if source == "findings" else dict(shown.key.options).get("link") or None
    if source == "sweep":
        scenario = result.scenario(result.stretches[index].row)
    elif source == "latency":
        scenario = result.limit_scenario()
        link = scenario.link.as_data()
    else:
        checked = getattr(result, "check", result)
        scenario = checked.scenario(finding := checked.findings[index])
        graded = ["It is played with the scheme's present settings."] * (source == "grade")
        workspace.tell(finding.message, *graded, _MAY_PLAY_WELL, tone="mixed")
    project.scenario.take(scenario, link)
    workspace.view = "play"


@action
def tick_change(workspace: Workspace, job: int, index: Index | None, value: bool) -> None:
    """Without an index, all of them."""
    project = workspace.opened
    changes = _seen(project.studies["grade"], job).result.changes
    meant = set(range(len(changes))) if index is None else {index}
    project.rejected[job] = (
        project.rejected[job] - meant if value else project.rejected[job] | meant
    )


@action
def reject_changes(workspace: Workspace, job: int) -> None:
    _seen(slot := workspace.opened.studies["grade"], job)
    slot.clear()
    workspace.tell("The scheme keeps its settings.")


@action
def accept_changes(workspace: Workspace, job: int) -> None:
    project = workspace.valid
    shown = _seen(project.studies["grade"], job)
    if shown.key.inputs != project.scheme.key:
        raise input_error("", "the scheme has changed since it was graded; run Grade again")
    data, changes = project.scheme.data, shown.result.changes
    accepted = [each for index, each in enumerate(changes) if index not in project.rejected[job]]
    if not accepted:
        raise input_error("", "no change is ticked")
    for change in accepted:
        data = with_change(data, change)
    project.scheme.replace(data)
    if project.scheme.problems:
        problems = project.scheme.problems
        project.scheme.undo()
        project.scheme.redos.clear()
        reason = input_error("", "these changes need some of the others, so none was taken")
        raise InputError([*reason.problems, *problems])
    if len(accepted) < len(changes):
        text = f"{len(accepted)} of {len(changes)} changes are in the scheme."
        workspace.tell(text, "The proof holds only for all together, so run Check.", tone="mixed")
    else:
        shown.result = replace(shown.result, accepted_as=project.scheme.key)
        workspace.tell("All changes are in the scheme. Undo takes them back, and Save keeps them.")
