"""The files of the workbench's folder: which can be opened, and names for new ones."""

import os
import re
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import chain, count, islice
from pathlib import Path
from typing import NamedTuple

from feedersim.files.confinement import check_inside
from feedersim.files.errors import InputError, input_error
from feedersim.loading.loader import kind_of_data
from feedersim.loading.yaml_document import read_document
from feedersim.workbench.editing.draft import file_stamp
from feedersim.workbench.jobs.background import collected_warnings

MOST_LISTED = 2000
KEPT_SUFFIX = ".unsaved"  # of work that was unsaved when the server stopped
_SUFFIXES = (".yaml", ".yml", ".json")


class ListedFile(NamedTuple):
    name: str  # from the folder on
    kind: str  # also "kept" or "unreadable"
    title: str


def listed_files(folder: Path) -> list[ListedFile]:
    described = (_described(folder, path, file_stamp(path)) for path in _candidates(folder))
    return list(filter(None, islice(described, MOST_LISTED)))


def _candidates(folder: Path) -> Iterator[Path]:
    for root, folders, names in os.walk(folder):
        is_environment = "pyvenv.cfg" in names
        folders[:] = sorted(x for x in folders if not (x.startswith(".") or is_environment))
        for path in (Path(root, name) for name in sorted(names) if not name.startswith(".")):
            if path.suffix.lower() in (*_SUFFIXES, KEPT_SUFFIX) and Path(
                os.path.realpath(path)
            ).is_relative_to(folder):
                yield path


@lru_cache(2 * MOST_LISTED)
def _described(folder: Path, path: Path, _stamp: object) -> ListedFile | None:
    name = path.relative_to(folder).as_posix()
    if path.suffix == KEPT_SUFFIX:
        return ListedFile(name, "kept", "")
    try:
        with collected_warnings():
            data = read_document(path).data
    except InputError:
        return ListedFile(name, "unreadable", "")
    # A saved result may have a key `scheme` or `buses` too.
    kind = (
        kind_of_data(data) if path.suffix.lower() != ".json" or "format" in (data or ()) else None
    )
    return ListedFile(name, kind, str(data.get("name") or "")) if kind else None


def path_in(folder: Path, name: str) -> Path:
    """A link keeps its own name, since the paths in a file count from there."""
    check_inside(path := folder / name)
    return path.parent.resolve() / path.name


def new_file(folder: Path, name: str) -> Path:
    name = name.strip()
    if not re.fullmatch(r'[^./\\:*?"<>|\x00-\x1f][^/\\:*?"<>|\x00-\x1f]{0,150}', name):
        raise input_error(name, "give a plain name for the file, without a folder")
    return folder / (name if name.lower().endswith(_SUFFIXES) else f"{name}.yaml")


def free_path(path: Path, promised: Collection[Path] = ()) -> Path:
    """This one, or else the first of NAME-2, NAME-3 and so on that is not taken."""
    numbered = (path.with_name(f"{path.stem}-{number}{path.suffix}") for number in count(2))
    return next(x for x in chain([path], numbered) if not (os.path.lexists(x) or x in promised))
