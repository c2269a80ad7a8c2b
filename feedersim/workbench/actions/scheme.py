"""Changing the devices and their settings."""

from collections.abc import Callable
from typing import Any, Literal

from feedersim.files.errors import KeyPath, input_error, key_text
from feedersim.loading.yaml_editing import as_written
from feedersim.model.scheme import stages_of
from feedersim.model.setting_limits import DEVICE_KEYS, SettingKey
from feedersim.studies.grading.first_scheme import NewKind, first_device
from feedersim.studies.grading.settings import is_locked, locked_with
from feedersim.wording import listed_briefly
from feedersim.workbench.actions.registry import action
from feedersim.workbench.editing.fields import setting_at, stage_models, typed_changes
from feedersim.workbench.editing.plain_data import differences, value_at
from feedersim.workbench.workspace import Workspace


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
    project = workspace.valid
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
    if (setting := setting_at(scheme.scheme, path)) and is_locked(scheme.scheme, setting):
        raise input_error(key_text(path), "this setting is locked; take its lock off first")
    scheme.edit(typed_changes(scheme.data, path, value, scheme.undos), gesture)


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
    draft = workspace.valid.scheme
    owner: Any = draft.scheme.devices.get(device)
    if not (owner := stages_of(owner).get(stage) if owner and stage else owner):
        raise input_error("", "there is no such device or stage")
    path = ("devices", device, *(("stages", stage) if stage else ()), "locked")
    alike = locked_with(key) if key else set()
    foreign = DEVICE_KEYS if stage else ()  # `locked: true` stands for these too
    keys = [each for each in owner.locked if each not in (*alike, *foreign)] + [key] * value
    draft.edit({path: keys or None if key else "true" if value else None})


@action
def undo(workspace: Workspace) -> None:
    _tell_what_changes(workspace, workspace.opened.scheme.undo, "Undone")


@action
def redo(workspace: Workspace) -> None:
    _tell_what_changes(workspace, workspace.opened.scheme.redo, "Done again")


def _tell_what_changes(workspace: Workspace, move: Callable[[], None], word: str) -> None:
    """The setting may be in a view that the user does not see."""
    scheme = workspace.opened.scheme
    before = scheme.data
    move()
    phrases = []
    for path in differences(before, scheme.data):
        value = value_at(scheme.data, path)
        state = "gone" if value is None else value if isinstance(value, str) else "back"
        phrases.append(f"{' '.join(map(str, path[path[0] == 'devices' :]))} is {state}")
    if phrases:
        workspace.tell(f"{word}: {listed_briefly(phrases, 3).replace(' stages ', ' ')}.")
