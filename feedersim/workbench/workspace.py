"""All that the workbench holds. It lives in the server, so a reload of the page loses nothing."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import ValidationError

import feedersim
from feedersim.files.confinement import confined_to
from feedersim.files.errors import InputError, input_error, warn
from feedersim.files.writing import write_file
from feedersim.loading.edited_file import EditedFile
from feedersim.loading.loader import kind_of_data
from feedersim.loading.saving import in_usual_order, relative_path
from feedersim.loading.yaml_editing import as_written
from feedersim.report.pages.page import Tone
from feedersim.workbench.editing.draft import SchemeDraft
from feedersim.workbench.editing.plain_data import Data
from feedersim.workbench.editing.scenario_draft import ScenarioDraft
from feedersim.workbench.folder import free_path, path_in
from feedersim.workbench.importing import Upload
from feedersim.workbench.jobs.background import WorkerTeam, collected_warnings, unexpected
from feedersim.workbench.project import Project

View = Literal["open", "import", "play", "settings", "studies", "live", "export"]


class Notice(NamedTuple):
    tone: Tone
    sentences: list[str]


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder, self.workers = folder, WorkerTeam(folder)
        self.view: View = "open"
        self.project: Project | None = None
        self.upload: Upload | None = None
        self.notice: Notice | None = None
        self.drafts: list[SchemeDraft] = []  # the open one, and those with unsaved work
        self.turns = 0
        self._lock = threading.Lock()

    @contextmanager
    def turn(self) -> Iterator[None]:
        """One request at a time, and none outside the folder."""
        with self._lock, confined_to(self.folder):
            self.turns += 1
            yield

    @property
    def opened(self) -> Project:
        if not self.project:
            raise input_error("", "open a file first")
        return self.project

    def tell(self, *sentences: str, tone: Tone = "good") -> None:
        self.notice = Notice(tone, list(sentences))

    def refuse(self, error: InputError) -> None:
        self.tell(*map(str, error.problems), tone="bad")

    def perform(self, action: Callable[[], None], project: int | None) -> None:
        """`project` is the one that the user saw, which a second tab may have replaced."""
        self.notice = None
        if self.project and project not in (None, self.project.number):
            self.tell("Another tab has opened this file, so nothing was changed.", tone="mixed")
            return
        if self.project:
            self.project.limits = None
        self._attempt(action)

    def follow(self) -> None:
        if project := self.project:
            self._attempt(lambda: project.follow(self.view))

    def _attempt(self, action: Callable[[], None]) -> None:
        with collected_warnings() as warned:
            try:
                action()
            except InputError as error:
                self.refuse(error)
            except ValidationError:
                raise  # the request itself is wrong
            except Exception as error:
                self.refuse(InputError([unexpected(error)]))
        if warned and not (self.notice and self.notice.tone == "bad"):
            self.tell(*(self.notice.sentences if self.notice else ()), *warned, tone="mixed")

    def open(self, name: str) -> None:
        file = EditedFile.open(path_in(self.folder, name))
        kind, scenario = kind_of_data(file.document.data), None
        if kind == "network":
            scheme = self._new_scheme(file.path, self._first_devices(file.path))
        elif kind == "scenario":
            with collected_warnings():  # they show with the verdict
                named = feedersim.load_scenario(file.path).scheme.path
            scenario, inline = file, file.document.data["scheme"]
            scheme = self._scheme_at(named) if named else self._new_scheme(file.path, inline)
        else:
            with collected_warnings():
                feedersim.load_scheme(file.path)  # which says what else it is
            scheme = self._scheme_at(file.path)
        for slot in self.project.slots if self.project else ():
            slot.cancel()
        self.drafts = [x for x in self.drafts if x is not scheme and _has_work(x)] + [scheme]
        self.project = Project(scheme, ScenarioDraft(scheme, scenario), self.workers)
        self.view = "play"

    def reopen(self, name: str) -> None:
        """Go back to unsaved work, whose file may not exist."""
        scheme = self._held(path_in(self.folder, name))
        if not scheme:
            raise input_error(name, "this has no unsaved changes any more")
        if not (self.project and self.project.scheme is scheme):
            for slot in self.project.slots if self.project else ():
                slot.cancel()
            self.project = Project(scheme, ScenarioDraft(scheme), self.workers)
        self.view = "play"

    def _held(self, path: Path) -> SchemeDraft | None:
        return next((x for x in self.drafts if x.path.resolve() == path.resolve()), None)

    def _scheme_at(self, path: Path) -> SchemeDraft:
        return self._held(path) or SchemeDraft(EditedFile.open(path_in(self.folder, str(path))))

    def _new_scheme(self, origin: Path, data: Data) -> SchemeDraft:
        stem = origin.stem.removesuffix("-network")
        path = free_path(origin.with_name(f"{stem}-scheme.yaml"))
        self.tell(f"The scheme is new. Saving writes it to {path.name}.")
        return self._held(path) or SchemeDraft(EditedFile.new(path), data)

    @staticmethod
    def _first_devices(path: Path) -> Data:
        network = feedersim.load_network(path)
        try:
            devices = in_usual_order(feedersim.first_scheme(network).as_data()["devices"])
            warn("Each feeder has got a relay that trips at once. Add devices, and run Grade.")
        except InputError:  # it has no feeder of medium voltage
            devices = {}
        named = relative_path(path, path.parent)
        data = {"format": 1, "name": network.title, "network": named, "devices": devices}
        return dict(as_written(data))

    def close(self) -> None:
        self.workers.close()
        with self.turn():
            for draft in filter(_has_work, self.drafts):
                path = free_path(draft.path.with_name(f"{draft.path.name}.unsaved"))
                try:
                    write_file(path, draft.file.text_with(draft.data))
                    warn(f"your unsaved changes are in {path}")
                except InputError as error:
                    warn(f"your unsaved changes could not be kept: {error}")


def _has_work(draft: SchemeDraft) -> bool:
    return not draft.is_saved and bool(draft.undos)
