"""The files that a script names: found as Windows would find them, and copied one by one."""

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from feedersim.exchange.networks.opendss.tokens import ScriptError
from feedersim.files.confinement import why_outside
from feedersim.files.errors import warn
from feedersim.files.reading import MAX_FILE_BYTES, read_text, why_unreadable

_ABSOLUTE = re.compile(r"/|[A-Za-z]:/")
_MAX_COPIED_BYTES = 2**31


class MissingFileError(ScriptError):
    pass


class _OutsideError(ScriptError):
    pass


def _refuse_if_outside(path: Path) -> None:
    if reason := why_outside(path):
        raise _OutsideError(reason)


def _in_any_case(folder: Path, parts: list[str]) -> Path | None:
    _refuse_if_outside(folder.joinpath(*parts))
    for at, part in enumerate(parts):
        if not os.path.lexists(folder / part):
            try:
                alike = [x.name for x in folder.iterdir() if x.name.lower() == part.lower()]
            except (OSError, ValueError):
                return None
            if len(alike) > 1:
                raise ScriptError(f"'{part}' could be {' or '.join(sorted(alike))}; name one")
            if not alike:
                return None
            part = alike[0]
            _refuse_if_outside(folder.joinpath(part, *parts[at + 1 :]))  # it may be a link
        # Behind a symbolic link, only the system knows where ".." leads.
        is_plain_step_up = part == ".." and folder.name not in ("", "..")
        folder = folder.parent if is_plain_step_up and not folder.is_symlink() else folder / part
    return folder


def locate(name: str, folder: Path) -> Path | None:
    name = name.strip().replace("\\", "/")
    parts = [part for part in name.split("/") if part not in ("", ".")]
    if not _ABSOLUTE.match(name):
        return _in_any_case(folder, parts)
    # A script is not to make Windows log in to a server of its choice.
    anchor = "" if name.startswith("//") else Path(name).anchor
    return _in_any_case(Path(anchor), list(Path(name).parts[1:])) if anchor else None


class ScriptFiles:
    def __init__(self, master: Path, copies: Path) -> None:
        self.folder = master.parent  # from which names count
        self.read = {master: None}
        self._copies = copies
        self._copy_of: dict[tuple[Path, bool], str] = {}
        self._copied_bytes = 0

    def find(self, name: str, default_suffix: str = "") -> Path:
        try:
            path = locate(name, self.folder) or locate(name + default_suffix, self.folder)
        except _OutsideError:
            if not (path := self._moved(name)):
                raise
        path = path or self._moved(name)
        if path is None:
            name = name.strip().replace("\\", "/")
            if _ABSOLUTE.match(name):
                raise MissingFileError(f"there is no file '{name}'; give its path from the script")
            raise MissingFileError(why_unreadable(self.folder / name))
        if reason := why_unreadable(path):
            raise ScriptError(reason)
        self.read[path] = None
        return path

    def _moved(self, name: str) -> Path | None:
        """A path on the author's computer, whose end may lead to the file from here."""
        parts = name.strip().replace("\\", "/").split("/")
        for start in range(1, len(parts)) if _ABSOLUTE.match("/".join(parts)) else ():
            with suppress(_OutsideError):
                if path := _in_any_case(self.folder, parts[start:]):
                    warn(f"there is no '{name}', so '{path}' was read in its place")
                    return path
        return None

    def change_folder(self, name: str) -> bool:
        try:
            path = locate(name, self.folder)
        except _OutsideError:
            if not _ABSOLUTE.match(name.strip().replace("\\", "/")):
                raise
            return False  # many scripts begin with a folder on their author's computer
        if path and path.is_dir():
            self.folder = path
        return self.folder == path

    def copy(self, name: str, binary: bool = False) -> str:
        """Gives the name of the copy, in which the script has no say."""
        path = self.find(name)
        if (path, binary) not in self._copy_of:
            size = path.stat().st_size
            self._copied_bytes += size
            if size > MAX_FILE_BYTES or self._copied_bytes > _MAX_COPIED_BYTES:
                raise ScriptError(f"'{path}' is too large to be copied; take it out of the script")
            copy = self._copies / f"copy-{len(self._copy_of)}.dat"
            if binary:
                shutil.copyfile(path, copy)
            else:
                copy.write_text(read_text(path), encoding="utf-8")
            self._copy_of[path, binary] = copy.name
        return self._copy_of[path, binary]

    def with_own_names(self, message: str) -> str:
        """A message of the engine, with the user's files in place of their copies."""
        own = {copy: str(path) for (path, _), copy in self._copy_of.items()}
        message = message.replace(f"{self._copies}{os.sep}", "")
        return re.sub(r"copy-\d+\.dat", lambda match: own.get(match[0], match[0]), message)
