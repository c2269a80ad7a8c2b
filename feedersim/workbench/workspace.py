"""All that the workbench holds. It lives in the server, so a reload of the page loses nothing."""

import re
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
from feedersim.workbench.editing.draft import CORRECT_FIRST, SchemeDraft
from feedersim.workbench.editing.plain_data import Data
from feedersim.workbench.editing.scenario_draft import ScenarioDraft
from feedersim.workbench.folder import KEPT_SUFFIX, free_path, path_in
from feedersim.workbench.importing import Upload
from feedersim.workbench.jobs.background import WorkerTeam, collected_warnings, unexpected
from feedersim.workbench.project import Project

_MOST_SHELVED = 10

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
        self.shelved: list[ScenarioDraft] = []  # not open, but they or their schemes are unsaved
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

    @property
    def valid(self) -> Project:
        """The open project, for what needs its scheme as it now stands."""
        if self.opened.scheme.problems:
            raise input_error("", CORRECT_FIRST)
        return self.opened

    def tell(self, *sentences: str, tone: Tone = "good") -> None:
        self.notice = Notice(tone, list(sentences))

    def refuse(self, error: InputError) -> None:
        self.tell(*map(str, error.problems), tone="bad")

    def perform(self, action: Callable[[], None], project: int | None) -> None:
        """`project` is the one that the user saw, which a second tab may have replaced."""
        self.notice = None
        if self.project and project not in (None, self.project.number):
            self.tell("Another file was opened meanwhile, so nothing was changed.", tone="mixed")
            return
        if self.project:
            self.project.limits = None
        self._attempt(action)

    def follow(self) -> None:
        if self.project:
            self._attempt(self._follow_scenario)
            self._attempt(lambda: self.opened.follow(self.view))

    def _follow_scenario(self) -> None:
        old = self.opened.scenario
        old.disk_problems = ()
        if old.is_behind_its_file:
            try:
                new = self._read(old.path)
            except InputError as error:
                old.disk_problems = error.problems
                return
            if new.scheme is old.scheme:
                self.opened.scenario = new
            else:
                self._work_on(new)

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
        self._work_on(self._read(path_in(self.folder, name)))
        self.view = "play"

    def reopen(self, number: int) -> None:
        if not (found := next((x for x in self.shelved if x.number == number), None)):
            raise input_error("", "this work is open already, or has been saved")
        found.follow_scheme()
        self._work_on(found)
        self.view = "play"

    def _read(self, path: Path) -> ScenarioDraft:
        file = EditedFile.open(path)
        kind = kind_of_data(data := file.document.data)
        if kind == "network":
            return ScenarioDraft(self._new_scheme(path, self._first_devices(path)))
        with collected_warnings():  # they show with the verdict
            if kind == "scenario":
                named = feedersim.load_scenario(path).scheme.path
            else:
                named = feedersim.load_scheme(path).path  # which says what else it is
        if path.suffix == KEPT_SUFFIX:
            origin = path.with_stem(re.sub(r"\.(ya?ml|json)(?=(-\d+)?$)", "", path.stem))
            return ScenarioDraft(self._new_scheme(origin, data, "recovered", file.text_with(data)))
        scheme = self._scheme_at(named) if named else self._new_scheme(path, data["scheme"])
        return ScenarioDraft(scheme, file if kind == "scenario" else None)

    def _work_on(self, scenario: ScenarioDraft) -> None:
        for slot in self.project.slots if self.project else ():
            slot.cancel()
        kept = [x for x in self._scenarios if x is not scenario]
        # One entry is enough to lead back to a scheme.
        last = {x.scheme: x for x in [*kept, scenario]}
        kept = [x for x in kept if x.is_edited or (x.scheme.has_work and last[x.scheme] is x)]
        old = kept[:-_MOST_SHELVED]
        self.shelved = [x for x in kept if x not in old or x.scheme.has_work]
        self.project = Project(scenario, self.workers)

    @property
    def _scenarios(self) -> list[ScenarioDraft]:
        return [*self.shelved, *([self.project.scenario] if self.project else [])]

    def _held(self, path: Path) -> SchemeDraft | None:
        schemes = (each.scheme for each in self._scenarios)
        return next((x for x in schemes if x.path.resolve() == path.resolve()), None)

    def _scheme_at(self, path: Path) -> SchemeDraft:
        return self._held(path) or SchemeDraft(EditedFile.open(path_in(self.folder, str(path))))

    def _new_scheme(
        self, origin: Path, data: Data, word: str = "scheme", text: str = ""
    ) -> SchemeDraft:
        stem = origin.stem.removesuffix("-network")
        working = [x.scheme for x in self._scenarios if x.scheme.has_work]
        if held := next((x for x in working if x.origin == origin and not x.file.exists), None):
            return held
        path = free_path(origin.with_name(f"{stem}-{word}.yaml"), [x.path for x in working])
        scheme = SchemeDraft(EditedFile.new(path, text), data)
        scheme.origin = origin
        self.tell(f"The scheme is new. Saving writes it to {path.name}.")
        return scheme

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
        sentences = []
        with self.turn():
            for draft in {x.scheme for x in self._scenarios if x.scheme.has_work}:
                path = free_path(draft.path.with_name(draft.path.name + KEPT_SUFFIX))
                try:
                    write_file(path, draft.file.text_with(draft.data))
                    sentences.append(f"your unsaved changes are in {path}")
                except InputError as error:
                    sentences.append(f"your unsaved changes could not be kept: {error}")
        for sentence in sentences:  # only now, since the terminal may have gone
            warn(sentence)
