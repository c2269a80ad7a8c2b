"""Files that a user drops in: stored without trusting their names, and searched for a network."""

import os
import re
import stat
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from zipfile import ZipInfo

from feedersim.exchange.networks.master_scripts import master_scripts
from feedersim.exchange.networks.pandapower_file import read_net
from feedersim.exchange.networks.tables.header import HeaderReader
from feedersim.exchange.networks.tables.sheets import (
    TABLE_SUFFIXES,
    WORKBOOK_SUFFIXES,
    read_sheets,
)
from feedersim.exchange.networks.tables.titles import ChosenColumns
from feedersim.files.archives import BoundedArchive
from feedersim.files.confinement import check_inside, confined_to, why_outside
from feedersim.files.errors import InputError, InputWarning, input_error
from feedersim.files.reading import read_text

MAX_UPLOAD_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
_SIDE_SUFFIXES = (".dat", ".txt", ".sng", ".dbl")
UPLOAD_SUFFIXES = (*TABLE_SUFFIXES, ".json", ".dss", ".zip", ".yaml", ".yml", *_SIDE_SUFFIXES)

_MAX_NAME_BYTES = 255
_MAX_FOLDER_DEPTH = 32
_UTF8_NAME = 0x800  # a flag bit of an entry
# The rules of Windows hold everywhere, so that a folder can be copied there.
_NOT_PLAIN = re.compile(
    r'[\x00-\x1f\x7f\ud800-\udfff/\\:*?"<>|]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)', re.I
)


def _is_plain(name: str) -> bool:
    return not _NOT_PLAIN.search(name) and 0 < len(name.encode()) <= _MAX_NAME_BYTES


def _is_passed_over(name: str) -> bool:
    """Hidden files, and what macOS and Office leave beside a user's own."""
    return name.startswith((".", "~$")) or name in ("__MACOSX", "Icon\r")


def store_upload(folder: Path, name: str, content: bytes) -> list[Path]:
    """Write a dropped file into a folder, or unpack it there if it is a zip archive.

    Args:
        folder: Where it goes. The folder is made if need be.
        name: The name of the file, without any folder.
        content: The bytes of the file.

    Returns:
        The files that were written.

    Raises:
        InputError: The name, the size or an entry is refused, a file exists already, or one cannot
            be written. Nothing is then left behind.
    """
    check_inside(folder)
    if not _is_plain(name) or _is_passed_over(name):
        raise input_error("", f"{name[:80]!r} is not a plain file name; rename the file")
    if (suffix := Path(name).suffix.lower()) not in UPLOAD_SUFFIXES:
        kinds = ", ".join(UPLOAD_SUFFIXES)
        raise input_error(name, f"this kind of file is not read; use one of: {kinds}")
    if len(content) > MAX_UPLOAD_BYTES:
        raise input_error(
            name, f"the file is larger than the limit of {MAX_UPLOAD_BYTES >> 20} MiB"
        )
    files = _unpacked(name, content) if suffix == ".zip" else {Path(name): [content]}
    with confined_to(folder), ExitStack() as undo:
        for path, chunks in files.items():
            _write_new(folder / path, chunks, undo)
        undo.pop_all()
    return [folder / path for path in files]


def _entry_name(entry: ZipInfo) -> str:
    """Many programs write UTF-8 and do not say so."""
    with suppress(UnicodeError):
        if not entry.flag_bits & _UTF8_NAME:
            return entry.orig_filename.encode("cp437").decode()
    return entry.orig_filename


def _why_refused(entry: ZipInfo, name: str, parts: list[str]) -> str | None:
    if "\\" in name:
        return "has a backslash in its path; pack the folder with another program"
    if ".." in parts or re.match(r"/|[A-Za-z]:", name):
        return "leads outside the archive's own folder; pack the files with paths within it"
    if any(map(_is_passed_over, parts)):
        return None
    if stat.S_IFMT(entry.external_attr >> 16) not in (0, stat.S_IFREG, stat.S_IFDIR):
        return "is a link or a device; pack the file itself"
    if len(parts) > _MAX_FOLDER_DEPTH:
        return f"lies more than {_MAX_FOLDER_DEPTH} folders deep; move it up"
    is_plain = all(map(_is_plain, parts)) and (parts or name.endswith("/"))
    return None if is_plain else "does not have a plain file name; rename it"


def _unpacked(label: str, content: bytes) -> Mapping[Path, Iterable[bytes]]:
    """All names are checked at once. The bytes are unpacked as they are asked for."""
    archive = BoundedArchive(label, content, MAX_UNPACKED_BYTES)
    files, seen = {}, set()
    for entry in archive.entries:
        name = _entry_name(entry)
        parts = [part for part in name.split("/") if part not in ("", ".")]
        if reason := _why_refused(entry, name, parts):
            raise input_error(label, f"the entry {name[:200]!r} {reason}")
        if name.endswith("/") or any(map(_is_passed_over, parts)):
            continue
        # Windows and macOS take these for one file.
        if (spelt := unicodedata.normalize("NFC", "/".join(parts)).casefold()) in seen:
            raise input_error(label, f"it holds {name!r} twice; remove or rename one")
        seen.add(spelt)
        files[Path(*parts)] = archive.chunks(entry)
    if not files:
        raise input_error(label, "the archive holds no files")
    return files


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):  # another upload may be using it by now
        folder.rmdir()


def _write_new(path: Path, chunks: Iterable[bytes], undo: ExitStack) -> None:
    check_inside(path)
    try:
        for parent in reversed(path.parents):
            if not parent.is_dir():
                parent.mkdir(exist_ok=True)
                undo.callback(_remove_if_empty, parent)
        with path.open("xb") as file:
            undo.callback(path.unlink, missing_ok=True)
            file.writelines(chunks)
    except FileExistsError as error:
        message = "this exists already, so it is not overwritten; choose another name"
        raise input_error(error.filename, message) from None
    except OSError as error:
        raise input_error(path, f"cannot write the file: {error.strerror}") from None


def import_choices(folder: Path) -> list[list[Path]]:
    """Find what in a folder of uploads could be given to `import_network`.

    Args:
        folder: The folder, which is searched with all below it.

    Returns:
        The files of each choice, the likeliest first: each OpenDSS script that makes a circuit,
        then each pandapower net, then all tables together.

    Raises:
        InputError: The folder lies outside that of `confined_to`.
    """
    check_inside(folder)
    with confined_to(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the import gives them
        files = _files_below(folder)
        scripts = [path for path in files if path.suffix.lower() == ".dss"]
        nets = [path for path in files if path.suffix.lower() == ".json" and _is_net(path)]
        tables = [path for path in files if path.suffix.lower() in TABLE_SUFFIXES]
        if scripts and tables:
            text = "\n".join(map(_text_or_nothing, scripts)).lower()
            tables = [path for path in tables if not _is_side_file(path, text)]
        alone = [[path] for path in (*master_scripts(scripts), *nets)]
    return [*alone, tables] if tables else alone


def _files_below(folder: Path) -> list[Path]:
    found = []
    for place, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not _is_passed_over(name)]
        found += [Path(place, name) for name in names if not _is_passed_over(name)]
    return sorted(path for path in found if not why_outside(path) and path.is_file())


def _is_net(path: Path) -> bool:
    try:
        read_net(path)
    except InputError:
        return False
    return True


def _text_or_nothing(path: Path) -> str:
    try:
        return read_text(path)
    except InputError:
        return ""


def _is_side_file(path: Path, scripts: str) -> bool:
    """Models also come with coordinates and results that no script names."""
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return False
    if re.search(rf"(?<![\w.-]){re.escape(path.name.lower())}", scripts):
        return True
    headers = HeaderReader(path.stem, ChosenColumns({}))
    try:
        return not any(map(headers.find, read_sheets(path, headers.is_header)))
    except InputError:
        return True
