"""A file's data as the user has changed it, and the model or the problems that it gives."""

import json
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any

from feedersim.files.confinement import check_inside
from feedersim.files.errors import InputError, KeyPath, Problem, input_error, key_text
from feedersim.loading.edited_file import EditedFile
from feedersim.loading.loader import OpenFiles
from feedersim.loading.saving import inputs_of
from feedersim.loading.yaml_document import Document
from feedersim.model.scheme import Scheme
from feedersim.studies.grading.settings import is_locked
from feedersim.workbench.editing.fields import owner_of, setting_at
from feedersim.workbench.editing.plain_data import Data, differences, value_at, with_value
from feedersim.workbench.jobs.background import collected_warnings

CORRECT_FIRST = "correct or undo the values that are marked first"
_MOST_UNDOS = 500


def fingerprint(*values: Any) -> str:
    """The order of keys does not count, since saving may put one elsewhere."""
    return sha256(json.dumps(values, default=str, sort_keys=True).encode()).hexdigest()


def file_stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_mtime_ns, found.st_size, found.st_ino


class Draft:
    """The data may be wrong for a while, as between two fields that must change together."""

    def __init__(self, file: EditedFile, data: Data) -> None:
        self.file, self.data = file, data
        self.problems: tuple[Problem, ...] = ()
        self.last_edited: KeyPath = ()
        self.disk_problems: tuple[Problem, ...] = ()  # why its changed file cannot be followed

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def is_saved(self) -> bool:
        return self.file.exists and self.data == self.file.document.data

    @property
    def document(self) -> Document:
        places = {(): (str(self.path), None), **self.file.document.places}
        return Document(self.data, self.path.parent, places, path=self.path)

    def problem_at(self, path: KeyPath) -> str:
        """One that concerns several keys shows at the one that was changed last."""
        key = key_text(path)
        return " ".join(
            each.message
            for each in self.problems
            if each.key == key
            or each.key.startswith(f"{key}[")
            or (path == self.last_edited and key.startswith(f"{each.key}.") and each.key)
        )


class SchemeDraft(Draft):
    def __init__(self, file: EditedFile, data: Data | None = None) -> None:
        """It raises InputError unless the scheme is valid to begin with."""
        super().__init__(file, file.document.data if data is None else data)
        self.origin: Path | None = None  # the file that a new scheme was made from
        self.undos: list[Data] = []
        self.redos: list[Data] = []
        self.warnings: list[str] = []
        self.open_files = OpenFiles()
        self.key = ""  # equal as long as all results would be
        self.network_key = ""
        self._gesture: str | None = None
        self._stamps: dict[Path, object] = {}
        self.scheme: Scheme  # the last that was valid
        if file.document.problems:
            raise InputError(file.document.problems)
        self._load()
        if self.problems:
            raise InputError(self.problems)

    def edit(self, changes: dict[KeyPath, Any], gesture: str | None = None) -> None:
        """The edits of one gesture, such as a drag, are undone together."""
        data = self.data
        for path, value in changes.items():
            data = with_value(data, path, value)
        self.last_edited = next(iter(changes), ())
        self.replace(data, gesture)

    def replace(self, data: Data, gesture: str | None = None) -> None:
        if data == self.data:
            return
        if gesture is None or gesture != self._gesture:
            self.undos = [*self.undos[-_MOST_UNDOS:], self.data]
        self.data, self.redos, self._gesture = data, [], gesture
        self._load()

    def undo(self) -> None:
        self._move(self.undos, self.redos)

    def redo(self) -> None:
        self._move(self.redos, self.undos)

    def _move(self, source: list[Data], target: list[Data]) -> None:
        if source:
            target.append(self.data)
            self.data, self._gesture = source.pop(), None
            self._load()

    @property
    def has_work(self) -> bool:
        return not self.is_saved and (self.file.exists or bool(self.undos))

    def follow_disk(self) -> None:
        """Other programs may change the files. Only unsaved work stands against that."""
        has_changed = any(file_stamp(path) != stamp for path, stamp in self._stamps.items())
        if has_changed:
            self.open_files = OpenFiles()
        if has_changed or self.problems:  # a file that was missing may have come
            self._load()
        self.disk_problems = ()
        if self.is_saved and self.file.changed_on_disk():
            try:
                self.merge_with_disk()
            except InputError as error:
                self.disk_problems = error.problems

    def merge_with_disk(self) -> list[str]:
        """Make the unsaved changes on the file as it is now. Gives a sentence for each clash."""
        check_inside(self.path)
        file = EditedFile.open(self.path)
        with collected_warnings():
            scheme = OpenFiles().scheme(file.document)
        base, theirs = self.file.document.data, file.document.data
        merged, clashes = theirs, []
        for path in differences(base, self.data):
            mine, key, setting = value_at(self.data, path), key_text(path), setting_at(scheme, path)
            # A stage's settings go together, so a change to any of them is a clash.
            owner = path[: 4 if path[2:3] == ("stages",) else 3 if path[0] == "devices" else 2]
            was, now = value_at(base, owner), value_at(theirs, owner)
            above = owner_of(path)
            if value_at(theirs, path) == mine:
                continue
            if above and path[2:] and value_at(theirs, above) is None:
                clashes.append(f"{key_text(above)} is gone from the file, and with it your {key}.")
            elif setting and was != now and is_locked(scheme, setting):
                clashes.append(f"{key} is locked in the file, so your {mine} was not taken.")
            else:
                merged = with_value(merged, path, mine)
                if was != now:
                    clashes.append(f"The file has changed {key_text(owner)}. Check your {key}.")
        # An older step would silently undo the other program's change as well.
        self.undos, self.redos = [theirs] * (merged != theirs), []
        self.file, self.data, self._gesture = file, merged, None
        self._load()
        return clashes

    def save(self, path: Path | None = None) -> None:
        """With a path in the same folder, it goes on as a new file there."""
        if self.problems:
            raise input_error(self.path.name, CORRECT_FIRST)
        check_inside(path or self.path)
        self.open_files.documents.pop(self.path.resolve(), None)
        try:
            if path and path != self.path:
                self.file = self.file.saved_as(path, self.data)
            else:
                self.file.save(self.data)
            self.data = self.file.document.data
        finally:
            self._load()

    def _load(self) -> None:
        self.open_files.documents[self.path.resolve()] = document = self.document
        with collected_warnings() as self.warnings:
            try:
                self.scheme, self.problems = self.open_files.scheme(document), ()
            except InputError as error:
                self.problems = self._with_true_lines(error)
        if self.problems:
            watched = {*self._stamps, *self.open_files.documents} - {self.path.resolve()}
            self.key, self._stamps = "wrong", {path: file_stamp(path) for path in watched}
            return
        others = sorted({*inputs_of(self.scheme)} - {self.path})
        self._stamps = {path: file_stamp(path) for path in others}
        stamps = list(self._stamps.items())
        self.network_key = fingerprint(self.data["network"], stamps)
        rest = {key: value for key, value in self.data.items() if key != "network"}
        self.key = fingerprint(self.network_key, list(self.scheme.devices), rest)

    def _with_true_lines(self, error: InputError) -> tuple[Problem, ...]:
        """An unsaved value is on no line of the file."""
        return tuple(
            replace(each, line=None) if each.file == str(self.path) and not self.is_saved else each
            for each in error.problems
        )
