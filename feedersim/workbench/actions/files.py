"""Opening, importing, saving and downloading."""

from typing import Literal

import feedersim
from feedersim.files.errors import input_error
from feedersim.workbench.actions.registry import action
from feedersim.workbench.exporting import exports_of
from feedersim.workbench.folder import new_file
from feedersim.workbench.importing import Upload
from feedersim.workbench.jobs.background import BackgroundJob
from feedersim.workbench.workspace import View, Workspace

# These mean the same whichever file is open.
OF_NO_FILE = ("show", "dismiss", "open_file", "reopen", "add_examples", "set_import")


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
    project.scenario.is_edited |= project.scenario.follow_scheme() and project.scenario.file.exists
    workspace.tell(f"Saved {project.scheme.path}.")


@action
def save_scenario(workspace: Workspace, name: str) -> None:
    project = workspace.valid
    if not project.scheme.file.exists:
        raise input_error("", "save the scheme first, since the scenario names its file")
    project.scenario.save(new_file(project.scenario.path.parent, name))
    project.run_key = ""  # a report names the file
    workspace.tell(f"Saved {project.scenario.path}.")


@action
def merge(workspace: Workspace) -> None:
    clashes = workspace.opened.scheme.merge_with_disk()
    done = "The scheme is now the file with your changes in it. Undo leaves the file's own values."
    workspace.tell(done, *clashes, tone="mixed" if clashes else "good")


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
