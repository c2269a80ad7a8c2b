"""Writing files so that nothing is lost: whole or not at all, and never over an input."""

import csv
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from feedersim.files.confinement import check_inside
from feedersim.files.errors import input_error


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, an output that cannot be written or would be a loss."""
    taken = {path.resolve(): "an input" for path in inputs}
    for path in filter(None, outputs):
        check_inside(path)
        if path.is_dir():
            raise input_error(path, "this is a folder; give the name of a file")
        if use := taken.get(path.resolve()):
            raise input_error(path, f"this is {use}, so it is not overwritten; choose another name")
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise input_error(path, f"cannot write in '{folder}'; choose another place")
        taken[path.resolve()] = "another output"


def write_file(path: Path, content: str | bytes | Iterable[str]) -> None:
    _check_place(path)
    temporary = _temporary(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                for part in [content] if isinstance(content, str | bytes) else content:
                    file.write(part.encode() if isinstance(part, str) else part)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise input_error(path, f"cannot write the file: {error.strerror}") from None


def _check_place(path: Path) -> None:
    """The draft is written beside the path, which is elsewhere if that is the folder or a link."""
    for each in (path, path.parent, _temporary(path)):
        check_inside(each)


def _temporary(path: Path) -> Path:
    return path.parent / f".{path.name}.{os.getpid()}.tmp"


def write_with_backups(contents: Mapping[Path, bytes], inputs: Iterable[Path]) -> dict[Path, Path]:
    """Write all of these files or none, and give the backup of each that had other content.

    The backup is NAME.bak. An earlier one may hold the only copy of someone's edits, so it moves
    on to NAME.bak.1, or the next free number.
    """
    inputs = list(inputs)
    check_outputs(contents, inputs)
    before = {path: _content(path) for path in contents}
    backups: dict[Path, Path] = {}
    copies: dict[Path, bytes] = {}
    for path, earlier in before.copy().items():
        if earlier is None or earlier == contents[path]:
            continue
        backup = backups[path] = path.with_name(f"{path.name}.bak")
        check_inside(backup)
        if backup.is_dir():
            raise input_error(backup, f"this folder is in the way of {path.name}'s backup; move it")
        before[backup] = older = _content(backup)
        if older is not None and older != earlier:
            numbered = (backup.with_name(f"{backup.name}.{number}") for number in count(1))
            copies[next(each for each in numbered if not os.path.lexists(each))] = older
        copies[backup] = earlier
    check_outputs([*copies, *contents], inputs)
    _replace_in_order({**copies, **contents}, before)
    return backups


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError as error:
        raise input_error(path, f"cannot read it to keep a copy: {error.strerror}") from None


def _replace_in_order(contents: Mapping[Path, bytes], before: Mapping[Path, bytes | None]) -> None:
    """All is on the disk before the first file is replaced, so a full disk changes nothing."""
    for path in contents:
        _check_place(path)
    replaced = []
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with _temporary(path).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for path in contents:
            _temporary(path).replace(path)
            replaced.append(path)
    except OSError as error:
        # A failure here stops the undoing, and so leaves the backups in place.
        for done in reversed(replaced):
            if (earlier := before.get(done)) is None:
                done.unlink()
            else:
                write_file(done, earlier)
        raise input_error(path, f"cannot write the file: {error.strerror}") from None
    finally:
        for each in contents:
            with suppress(OSError):
                _temporary(each).unlink()


class _PassThroughFile:
    def write(self, line: str) -> str:
        return line


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    def lines() -> Iterator[str]:
        writer = csv.writer(_PassThroughFile())
        for index, row in enumerate(rows):
            if index == 0:
                yield writer.writerow(row)
            yield writer.writerow(map(_cell, row.values()))

    write_file(path, lines())


def _cell(value: Any) -> Any:
    if isinstance(value, dict):
        value = [f"{key}: {item}" for key, item in value.items()]
    if isinstance(value, list | tuple):
        value = "; ".join(map(str, value))
    # A spreadsheet would run such a name as a formula.
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value
