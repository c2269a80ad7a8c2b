"""The parts of a record: from a .cfg with the files beside it, or from one .cff."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from feedersim.files.confinement import check_inside
from feedersim.files.errors import InputError, input_error, warn
from feedersim.files.reading import decode_text, why_unreadable

MAX_DATA_BYTES = 128 * 2**20
_MAX_TEXT_BYTES = 4 * 2**20
# Some writers leave out the colon or a dash.
_SECTION = re.compile(
    rb"^(?:\xef\xbb\xbf)?-+ *file type:? *(CFG|INF|HDR|DAT)\b([^\r\n]*)\r?\n", re.I | re.M
)


class RecordFiles(NamedTuple):
    paths: tuple[Path, ...]
    config: str
    header: str
    data: bytes
    data_path: Path


def read_files(path: Path) -> RecordFiles:
    if reason := why_unreadable(path):
        raise input_error("", reason)
    if path.suffix.lower() == ".cff":
        return _sections(path)
    if path.suffix.lower() != ".cfg":
        raise input_error(path, "give the .cfg file of a COMTRADE record, or a .cff file")
    config = _text(_bytes(path, _MAX_TEXT_BYTES), path)
    data_path, header_path = _beside(path, ".dat"), _beside(path, ".hdr")
    if data_path is None:
        raise input_error(path, f"its samples are missing: put {path.stem}.dat beside it")
    paths, header = (path, data_path), b""
    if header_path and header_path.stat().st_size <= _MAX_TEXT_BYTES:
        header = _bytes(header_path, _MAX_TEXT_BYTES)
    return RecordFiles(
        (*paths, header_path) if header_path else paths,
        config,
        as_ascii(header).decode("latin-1"),  # only its figures are read
        _bytes(data_path, MAX_DATA_BYTES),
        data_path,
    )


def as_ascii(raw: bytes) -> bytes:
    """Text that an editor has saved as Unicode, with a byte for each digit again."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace").encode("ascii", errors="replace")
    return raw.removeprefix(codecs.BOM_UTF8)


def _beside(path: Path, suffix: str) -> Path | None:
    """A record that has been through Windows may have its names in any case."""
    check_inside(exact := path.with_suffix(suffix))
    if exact.is_file():
        return exact
    try:
        alike = [p for p in path.parent.iterdir() if p.name.lower() == exact.name.lower()]
    except OSError:
        return None
    for each in alike:
        check_inside(each)
    return min((p for p in alike if p.is_file()), key=lambda p: p.stem != path.stem, default=None)


def _bytes(path: Path, most: int) -> bytes:
    try:
        if path.stat().st_size > most:
            advice = "export a shorter stretch, or fewer channels"
            raise input_error(
                path, f"the file is larger than the limit of {most >> 20} MiB; {advice}"
            )
        return path.read_bytes()
    except OSError as error:
        raise input_error(path, f"cannot read the file: {error.strerror}") from None


def _text(raw: bytes, path: Path) -> str:
    """Only names depend on the code page, so a wrong one is no reason to refuse the numbers."""
    try:
        text = decode_text(raw, path)
    except (UnicodeDecodeError, InputError):
        warn(f"{path} is in an unknown code page, so names may be garbled; give --encoding")
        text = raw.decode("latin-1")
    return re.sub(r"\r+\n?", "\n", text).replace("\x1a", "")


def _sections(path: Path) -> RecordFiles:
    raw = _bytes(path, MAX_DATA_BYTES)
    parts: dict[bytes, bytes] = {}
    mark = _SECTION.search(raw)
    while mark and mark[1].upper() != b"DAT":  # the samples come last, and may be binary
        following = _SECTION.search(raw, mark.end())
        parts[mark[1].upper()] = raw[mark.end() : following.start() if following else None]
        mark = following
    if b"CFG" not in parts or mark is None:
        missing = "DAT" if b"CFG" in parts else "CFG"
        message = f"the line '--- file type: {missing} ---' is missing"
        raise input_error(path, f"{message}, so the file is truncated or is no COMTRADE record")
    if len(parts[b"CFG"]) > _MAX_TEXT_BYTES:
        raise input_error(path, f"its CFG part is larger than {_MAX_TEXT_BYTES >> 20} MiB")
    header = parts.get(b"HDR", b"").decode("latin-1")
    return RecordFiles((path,), _text(parts[b"CFG"], path), header, raw[mark.end() :], path)
