"""Reading text as people save it."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from feedersim.files.confinement import why_outside
from feedersim.files.errors import closest_match, input_error, suggest, warn

MAX_FILE_BYTES = 64 * 2**20

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

_legacy_encoding: ContextVar[str | None] = ContextVar("encoding", default=None)


@contextmanager
def text_encoding(name: str | None) -> Iterator[None]:
    """Choose the encoding of text files that are not Unicode, for the length of a `with` block.

    Files in UTF-8, UTF-16 or UTF-32 are still recognised as such.

    Args:
        name: The name of an encoding, such as "cp1252". With None, Windows-1250 is used, as it is
            outside the block.

    Returns:
        A context manager, which gives no value.

    Raises:
        InputError: On entering the block, if Python does not know the encoding.
    """
    try:
        if name is not None:
            "a".encode(name)
    except (LookupError, ValueError):
        raise input_error("encoding", f"'{name}' is not known; write it like cp1252") from None
    token = _legacy_encoding.set(name)
    try:
        yield
    finally:
        _legacy_encoding.reset(token)


def why_unreadable(path: Path) -> str | None:
    """Why there is no file at this path, or None if there is one."""
    if reason := why_outside(path):
        return reason
    try:
        if path.is_file():
            return None
        if path.exists():
            return f"'{path}' is not a file"
        may_list = not why_outside(path.parent) and path.parent.is_dir()
        siblings = [entry.name for entry in path.parent.iterdir()] if may_list else []
    except (OSError, ValueError) as error:
        return f"cannot read '{path}': {error}"
    advice = (
        suggest(path.name, siblings) if closest_match(path.name, siblings) else "check the path"
    )
    return f"there is no file '{path}'; {advice}"


def chosen_encoding() -> str | None:
    """That of the enclosing `text_encoding`."""
    return _legacy_encoding.get()


def read_text(path: Path) -> str:
    return with_plain_line_ends(read_as_saved(path)[1])


def with_plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_as_saved(path: Path) -> tuple[bytes, str]:
    if reason := why_unreadable(path):
        raise input_error("", reason)
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise input_error(
                path, f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB"
            )
        return (raw := path.read_bytes()), _decode(raw, path)
    except OSError as error:
        raise input_error(path, f"cannot read the file: {error.strerror}") from None
    except UnicodeDecodeError:
        raise input_error(
            path, "not text in a known encoding; save it as UTF-8, or give --encoding"
        ) from None


def _decode(raw: bytes, path: Path) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError as error:
        if chosen := _legacy_encoding.get():
            return raw.decode(chosen)
        mixed = raw.decode("utf-8", errors="replace")
        strays = mixed.count("\ufffd")
        if sum(not letter.isascii() for letter in mixed) > 2 * strays:
            line = raw.count(b"\n", 0, error.start) + 1
            raise input_error(
                path, "the file is UTF-8 but for a stray byte; type this line again", line
            ) from None
        text = raw.decode("cp1250")
    if text != raw.decode("cp1252", errors="replace"):
        warn(
            f"{path} is not UTF-8 and was read as Windows-1250; "
            "check its accented letters, or give --encoding"
        )
    return text


def decode_text(raw: bytes, path: Path) -> str:
    """For text that is only a part of a file. It may raise UnicodeDecodeError."""
    return _decode(raw, path)
