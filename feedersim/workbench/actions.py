"""What a user can do. The page calls these by name, and their arguments are checked by type."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal, TypeVar

from pydantic import ConfigDict, Field, validate_call

import feedersim
from feedersim.files.errors import InputError, KeyPath, input_error, key_text
from feedersim.loading.yaml_editing import as_written
from feedersim.model.scheme import stages_of
from feedersim.model.setting_limits import SettingKey
from feedersim.studies.grading.first_scheme import NewKind, first_device
from feedersim.wording import listed_briefly
from feedersim.workbench.editing.changes import with_change
from feedersim.workbench.editing.fields import stage_models, typed_changes
from feedersim.workbench.editing.plain_data import value_at
from feedersim.workbench.exporting import exports_of
from feedersim.workbench.folder import new_file
from feedersim.workbench.importing import Upload
from feedersim.workbench.jobs.background import BackgroundJob
from feedersim.workbench.jobs.live_run import live
from feedersim.workbench.jobs.studies import study
from feedersim.workbench.project import JobKey, Project
from feedersim.workbench.study_forms import STUDIES
from feedersim.workbench.workspace import View, Workspace

F = TypeVar("F", bound=Callable[..., None])
StudyName = Literal["check", "grade", "sweep", "latency", "reliability"]
Index = Annotated[int, Field(ge=0)]

ACTIONS: dict[str, Callable[..., None]] = {}
# These mean the same whichever file is open.
OF_NO_FILE = ("show", "dismiss", "open_file", "reopen", "add_examples", "set_import")
_SCENARIO_KEYS = ("link", "seed", "operating_case", "settings", "source_voltage_pu")
_FAULT_KEYS = ("position", "phases", "resistance_ohm", "clears_after_openings")


def action(function: F) -> F:
    config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False, defer_build=True)
    ACTIONS[function.__name__] = validate_call(config=config)(function)
    return function


def _valid(workspace: Workspace) -> Project:
    if workspace.opened.scheme.problems:
        raise input_error("", "correct or undo the values that are marked first")
    return workspace.opened


# Files


@action
def show(workspace: Workspace, view: View) -> None:
    if view == "open" or (workspace.upload if view == "import" else workspace.project):
        workspace.view = view


@action
def dismiss(workspace: Workspace) -> None:
    """Any action takes the notice away."""


@action
def open_file(workspace: Workspace, name: str) -> None:
    workspace.open(name)


@action
def reopen(workspace: Workspace, number: int) -> None:
    workspace.reopen(number)


@action
def add_examples(workspace: Workspace) -> None:
    feedersim.examples(workspace.folder / "examples")


@action
def save(workspace: Workspace, name: str = "") -> None:
    project = workspace.opened
    project.scheme.save(new_file(project.scheme.path.parent, name) if name else None)
    project.scenario.follow_scheme()
    workspace.tell(f"Saved {project.scheme.path}.")


@action
def save_scenario(workspace: Workspace, name: str) -> None:
    project = _valid(workspace)
    if not project.scheme.file.exists:
        raise input_error("", "save the scheme first, since the scenario names its file")
    project.scenario.save(new_file(project.scenario.path.parent, name))
    project.run_key = ""  # a report names the file
    workspace.tell(f"Saved {project.scenario.path}.")


@action
def merge(workspace: Workspace) -> None:
    clashes = [key_text(path) for path in workspace.opened.scheme.merge_with_disk()]
    done = "The scheme is now the file with your changes in it. Undo leaves the file's own values."
    if clashes:
        both = f"Both had changed {listed_briefly(clashes, 5)}. Yours stand."
        workspace.tell(done, both, tone="mixed")
    else:
        workspace.tell(done)


@action
def discard(workspace: Workspace) -> None:
    scheme = workspace.opened.scheme
    if scheme.file.changed_on_disk():
        scheme.merge_with_disk()
    scheme.replace(scheme.file.document.data)
    workspace.tell("The scheme is as in its file. Undo brings your changes back.")


def begin_download(workspace: Workspace, what: str) -> tuple[str, BackgroundJob]:
    export = next((each for each in exports_of(workspace.opened) if each.name == what), None)
    if not export or export.obstacle:
        raise input_error("", export.obstacle if export else "there is nothing to download")
    job = BackgroundJob(export.function, (export.subject,))
    return export.file_name, workspace.workers.files.submit(job)


# Importing


def take_upload(workspace: Workspace, name: str, content: bytes, joins: bool) -> None:
    upload = workspace.upload if joins else None
    upload = upload or Upload(workspace.folder, name, workspace.workers.files)
    stored = upload.add(name, content)
    if stored[0].suffix.lower() in (".yaml", ".yml") and len(stored) == 1:
        workspace.upload, workspace.view = upload, "open"
        workspace.tell(f"The file is now {stored[0]}. Open it from the list.")
        return
    workspace.upload, workspace.view = upload, "import"
    upload.attempt()


def _upload(workspace: Workspace) -> Upload:
    if not workspace.upload:
        raise input_error("", "drop in a file first")
    return workspace.upload


@action
def set_import(
    workspace: Workspace, group: Literal["columns", "options"], key: str, value: str
) -> None:
    getattr(upload := _upload(workspace), group)[key] = value.strip()
    upload.attempt()


@action
def finish_import(workspace: Workspace) -> None:
    path = _upload(workspace).save()
    workspace.open(str(path))


# The scenario


@action
def put_fault(
    workspace: Workspace, line: str | None = None, bus: str | None = None, position: float = 0.5
) -> None:
    workspace.opened.scenario.put_fault(line, None if line else bus, position)
    if workspace.view == "studies":
        workspace.view = "play"


@action
def put_fault_on(workspace: Workspace, value: str) -> None:
    is_line = value in workspace.opened.scheme.scheme.network.lines
    put_fault(workspace, value if is_line else None, value)


@action
def set_scenario(workspace: Workspace, path: KeyPath, value: str = "") -> None:
    scenario = workspace.opened.scenario
    is_of_fault = path[:-1] == scenario.fault_path and path[-1] in _FAULT_KEYS
    is_removal = len(path) == 2 and path[0] == "events" and not value
    if not (is_of_fault or is_removal or (len(path) == 1 and path[0] in _SCENARIO_KEYS)):
        raise input_error(key_text(path), "this cannot be changed here")
    scenario.edit(path, value.strip() or None)


@action
def set_delay(workspace: Workspace, value: str) -> None:
    text = value.strip().removesuffix("ms").strip()
    workspace.opened.scenario.edit(("link",), {"latency_ms": text} if text else None)


@action
def fail_device(workspace: Workspace, device: str, part: Literal["protection", "breaker"]) -> None:
    workspace.opened.scenario.add_event({"failure": {"device": device, "part": part}})


@action
def cut_links(workspace: Workspace) -> None:
    workspace.opened.scenario.add_event({"link_down": {}})


@action
def keep_link(workspace: Workspace) -> None:
    project = _valid(workspace)
    if not (link := project.playable().scenario.link) or link.records:
        raise input_error("link", "choose a profile or a delay first")
    project.scheme.edit({("link",): project.scenario.data["link"], ("links",): None})
    project.scenario.edit(("link",), None)
    workspace.tell(f"All devices of the scheme now use the link {link.label}.")


# The scheme


@action
def select_device(workspace: Workspace, value: str) -> None:
    workspace.opened.device, workspace.view = value or None, "settings"


@action
def choose_curves(
    workspace: Workspace,
    chart: Literal["phase", "earth", "distance"] | None = None,
    value: str = "",
) -> None:
    project = workspace.opened
    project.chart, project.path_end = chart or project.chart, value or project.path_end


@action
def add_device(workspace: Workspace, line: str, kind: NewKind) -> None:
    project = _valid(workspace)
    name, device = first_device(project.scheme.scheme, line, kind)
    project.scheme.edit({("devices", name): as_written(device)})
    project.device, workspace.view = name, "settings"
    workspace.tell(f"{name} now stands at bus {device['at']}. It is not graded yet.")


@action
def rename_device(workspace: Workspace, name: str, value: str) -> None:
    project, value = workspace.opened, value.strip()
    devices = project.scheme.data["devices"]
    if not value or (value != name and value in devices):
        raise input_error(value, "give a name that no other device has")
    renamed = {value if key == name else key: device for key, device in devices.items()}
    project.scheme.edit({("devices",): renamed})
    project.device = value


@action
def add_stage(workspace: Workspace, device: str, function: str, name: str) -> None:
    scheme, name = workspace.opened.scheme, name.strip() or function
    path = ("devices", device, "stages", name)
    if function not in stage_models() or not value_at(scheme.data, path[:2]):
        raise input_error("", "there is no such device or function")
    if value_at(scheme.data, path):
        raise input_error(name, f"{device} has a stage of this name; choose another")
    scheme.edit({path: {"function": function}})


@action
def remove(workspace: Workspace, device: str, stage: str | None = None) -> None:
    path = ("devices", device) if stage is None else ("devices", device, "stages", stage)
    workspace.opened.scheme.edit({path: None})


@action
def set_value(workspace: Workspace, path: KeyPath, value: str, gesture: str | None = None) -> None:
    scheme = workspace.opened.scheme
    scheme.edit(typed_changes(scheme.data, path, value), gesture)


@action
def drag(workspace: Workspace, path: KeyPath, value: str, gesture: str) -> None:
    """As `set_value`, while the handle is still held."""
    project = workspace.opened
    set_value(workspace, path, value, gesture)
    if (shown := project.curves.shown) and shown.result:
        project.limits = shown.result.get("limits")


@action
def lock(
    workspace: Workspace, device: str, stage: str, key: SettingKey | None, value: bool
) -> None:
    """Without a key, the whole device."""
    draft = _valid(workspace).scheme
    owner: Any = draft.scheme.devices.get(device)
    if not (owner := stages_of(owner).get(stage) if owner and stage else owner):
        raise input_error("", "there is no such device or stage")
    path = ("devices", device, *(("stages", stage) if stage else ()), "locked")
    # Either key locks a stage's time.
    alike = ("delay_s", "tms") if key in ("delay_s", "tms") else (key,)
    keys = [each for each in owner.locked if each not in alike] + [key] * value
    draft.edit({path: keys or None if key else "true" if value else None})


@action
def undo(workspace: Workspace) -> None:
    workspace.opened.scheme.undo()


@action
def redo(workspace: Workspace) -> None:
    workspace.opened.scheme.redo()


# Studies


@action
def choose_study(workspace: Workspace, name: StudyName) -> None:
    workspace.opened.study, workspace.view = name, "studies"


@action
def set_option(workspace: Workspace, name: StudyName, key: str, value: str) -> None:
    workspace.opened.options[name][key] = value.strip()


@action
def run_study(workspace: Workspace, name: StudyName) -> None:
    project = _valid(workspace)
    texts = project.options[name]
    key = JobKey(project.scheme.key, options=tuple(texts.items()))
    arguments = STUDIES[name].arguments(texts)
    project.studies[name].start(key, study, name, project.scheme.scheme, arguments)


@action
def cancel_study(workspace: Workspace, name: StudyName) -> None:
    workspace.opened.studies[name].cancel()
    workspace.tell(f"The {name} study was cancelled.", tone="mixed")


@action
def play_found(
    workspace: Workspace, source: StudyName | Literal["findings"], index: Index, job: int
) -> None:
    """Play the fault of a finding, of a stretch of a sweep, or of the delay budget."""
    project = workspace.opened
    shown = (project.findings if source == "findings" else project.studies[source]).shown
    if not (shown and shown.result and shown.number == job):
        raise input_error("", "newer results have come in; choose from those")
    result = shown.result if source == "findings" else shown.result.result
    link: Any = None if source == "findings" else dict(shown.key.options).get("link") or None
    if source == "sweep":
        scenario = result.scenario(result.stretches[index].row)
    elif source == "latency":
        scenario = result.limit_scenario()
        link = scenario.link.as_data()
    else:
        checked = getattr(result, "check", result)
        scenario = checked.scenario(checked.findings[index])
    project.scenario.take(scenario, link)
    workspace.view = "play"
    if source == "grade":
        workspace.tell("It is played with the scheme's settings as they now are.", tone="mixed")


@action
def accept_changes(workspace: Workspace, job: int, chosen: list[Index]) -> None:
    project = _valid(workspace)
    shown = project.studies["grade"].shown
    if not (shown and shown.result and shown.number == job):
        raise input_error("", "newer results have come in; choose from those")
    if shown.key.inputs != project.scheme.key:
        raise input_error("", "the scheme has changed since it was graded; run Grade again")
    data, changes = project.scheme.data, shown.result.changes
    accepted = [each for index, each in enumerate(changes) if index in chosen]
    for change in accepted:
        data = with_change(data, change)
    project.scheme.replace(data)
    if project.scheme.problems:
        problems = project.scheme.problems
        project.scheme.undo()
        project.scheme.redos.clear()
        reason = input_error("", "these changes need some of the others, so none was taken")
        raise InputError([*reason.problems, *problems])
    if not accepted:
        project.studies["grade"].clear()
        workspace.tell("The scheme keeps its settings.")
    elif len(accepted) < len(changes):
        text = f"{len(accepted)} of {len(changes)} changes are in the scheme."
        workspace.tell(text, "The proof holds only for all together, so run Check.", tone="mixed")
    else:
        shown.result = replace(shown.result, accepted_as=project.scheme.key)
        workspace.tell("All changes are in the scheme. Undo takes them back, and Save keeps them.")


@action
def start_live(workspace: Workspace) -> None:
    project = workspace.opened
    scenario = project.playable().scenario
    key = JobKey(project.run_key, project.diagram_key(scenario.operating_case))
    project.live.start(key, live, scenario)


@action
def stop_live(workspace: Workspace) -> None:
    if job := workspace.opened.live.running:
        job.should_stop = True
