"""A user's file that is open for editing, and is saved without losing anything of theirs."""

import codecs
import os
import secrets
import stat
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from feedersim.files.errors import InputError, input_error
from feedersim.files.reading import (
    chosen_encoding,
    decode_text,
    read_as_saved,
    with_plain_line_ends,
)
from feedersim.loading.yaml_document import Document, parse_document
from feedersim.loading.yaml_editing import with_data
from feedersim.loading.yaml_style import is_json

_DOS_END_OF_FILE = "\x1a"


class _Encoding(NamedTuple):
    name: str = "utf-8"
    mark: bytes = b""

    def encode(self, text: str) -> bytes:
        return self.mark + text.encode(self.name)


_UNICODE = (
    _Encoding(),
    _Encoding("utf-8", codecs.BOM_UTF8),
    _Encoding("utf-16-le", codecs.BOM_UTF16_LE),
    _Encoding("utf-16-be", codecs.BOM_UTF16_BE),
    _Encoding("utf-32-le", codecs.BOM_UTF32_LE),
    _Encoding("utf-32-be", codecs.BOM_UTF32_BE),
    _Encoding("utf-16-le"),
    _Encoding("utf-16-be"),
)


@dataclass(slots=True, eq=False)
class EditedFile:
    path: Path
    document: Document  # as read or last saved
    # As opened. Each save starts from it, so what is removed and put back keeps its comments.
    _text: str
    _encoding: _Encoding
    _saved: bytes | None

    @classmethod
    def open(cls, path: Path) -> "EditedFile":
        raw, text = read_as_saved(path)
        legacy = _Encoding(chosen_encoding() or "cp1250")
        encoding = next((each for each in _UNICODE if each.encode(text) == raw), legacy)
        return cls(path, _document(text, path), text, encoding, raw)

    @classmethod
    def new(cls, path: Path, text: str = "") -> "EditedFile":
        """A file that is not written until it is saved."""
        return cls(path, _document(text, path), text, _Encoding(), None)

    @property
    def exists(self) -> bool:
        return self._saved is not None

    def changed_on_disk(self) -> bool:
        if self._saved is None:
            return os.path.lexists(self.path)
        try:
            same_size = self.path.is_file() and self.path.stat().st_size == len(self._saved)
            return not same_size or self.path.read_bytes() != self._saved
        except OSError:
            return True

    def text_with(self, data: Mapping[str, Any]) -> str:
        """The text that `save` would write."""
        text = self._text.rstrip(_DOS_END_OF_FILE)
        ending = self._text[len(text) :]
        begins_json = not self.exists or not text.strip()
        if begins_json and self.path.suffix.lower() == ".json" and not is_json(text):
            text = "{}\n"
        return with_data(text, data, str(self.path)) + ending

    def save(self, data: Mapping[str, Any]) -> None:
        """Write the whole file or nothing, and never over what someone else has written."""
        self._check_unchanged()
        text = self.text_with(data)
        encoding = self._encoding if self._can_hold(text) else _Encoding()
        if (raw := encoding.encode(text)) == self._saved:
            return
        document = _document(text, self.path)
        try:
            self._write(raw)
        except OSError as error:
            raise input_error(self.path, f"cannot write the file: {error.strerror}") from None
        self.document, self._encoding, self._saved = document, encoding, raw

    def saved_as(self, path: Path, data: Mapping[str, Any]) -> "EditedFile":
        """A new file with the comments of this one. Relative paths in `data` are not adjusted."""
        copy = replace(self, path=path, _saved=None)
        copy.save(data)
        return copy

    def _can_hold(self, text: str) -> bool:
        """A code page may lack a letter, or give bytes that the reader takes for UTF-8."""
        try:
            return decode_text(self._encoding.encode(text), self.path) == text
        except (UnicodeError, InputError):
            return False

    def _check_unchanged(self) -> None:
        if self.changed_on_disk():
            raise self._conflict()

    def _conflict(self) -> InputError:
        if not self.exists:
            message = "this name is taken, so nothing was saved; choose another name"
        elif self.path.exists():
            message = (
                "the file was changed by another program, so nothing was saved; "
                "make your changes on the new file, or save under another name"
            )
        else:
            message = "the file was moved or deleted, so nothing was saved; save under another name"
        return input_error(self.path, message)

    def _write(self, raw: bytes) -> None:
        target = Path(os.path.realpath(self.path))
        before = target.stat() if self.exists else None
        if before is None:
            target.parent.mkdir(parents=True, exist_ok=True)
        elif not (before.st_mode & 0o222 and os.access(target, os.W_OK)):
            raise input_error(
                self.path, "the file is read-only; make it writable, or save under another name"
            )
        temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
        try:
            with temporary.open("xb") as file:
                if before:
                    _copy_permissions(before, temporary)
                file.write(raw)
                file.flush()
                os.fsync(file.fileno())
            self._check_unchanged()
            if before:
                temporary.replace(target)
            else:
                self._create(temporary, target)
        finally:
            with suppress(OSError):
                temporary.unlink()

    def _create(self, temporary: Path, target: Path) -> None:
        """Unlike a rename, a link fails if the name was taken at the last moment."""
        try:
            target.hardlink_to(temporary)
        except OSError:
            try:  # a file system without links, such as FAT
                target.touch(exist_ok=False)
            except FileExistsError:
                raise self._conflict() from None
            try:
                temporary.replace(target)
            except OSError:
                target.unlink()
                raise


def _copy_permissions(source: os.stat_result, path: Path) -> None:
    if hasattr(os, "chown"):
        # Only root may give a file away, but a member of its group may keep the group.
        for owner in (-1, source.st_uid):
            with suppress(OSError):
                os.chown(path, owner, source.st_gid)
    if stat.S_IMODE(path.stat().st_mode) != stat.S_IMODE(source.st_mode):
        path.chmod(stat.S_IMODE(source.st_mode))


def _document(text: str, path: Path) -> Document:
    return replace(parse_document(with_plain_line_ends(text), str(path), path.parent), path=path)
