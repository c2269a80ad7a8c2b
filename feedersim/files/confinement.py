"""Keeping all reading and writing inside one folder, whatever paths a user's files name."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from feedersim.files.errors import input_error


class _Bounds(NamedTuple):
    folder: Path  # without links
    approaches: frozenset[Path]  # the folders outside through which a path may pass to reach it


_bounds: ContextVar[_Bounds | None] = ContextVar("bounds", default=None)


@contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    """Refuse every path outside a folder, for the length of a `with` block.

    A new thread or process does not inherit this, and has to enter a block of its own.

    Args:
        folder: The folder, in and below which files may be read and written.

    Returns:
        A context manager, which gives no value.
    """
    real, here = folder.resolve(), Path.cwd()
    passed = (*real.parents, *folder.absolute().parents, here, *here.parents)
    token = _bounds.set(_Bounds(real, frozenset(each.resolve() for each in passed)))
    try:
        yield
    finally:
        _bounds.reset(token)


def _stays_inside(path: Path, bounds: _Bounds) -> bool:
    """Step by step, since whether `../other/../folder` opens would show that `other` exists."""
    anchor, *parts = path.absolute().parts
    place = Path(anchor)
    for part in parts:
        if not (place in bounds.approaches or place.is_relative_to(bounds.folder)):
            return False
        try:
            place = Path(os.path.realpath(place / part))
        except (OSError, ValueError):
            return False
        if os.path.islink(place):  # noqa: PTH114 (it never raises); a loop of links ends nowhere
            return False
    return place.is_relative_to(bounds.folder)


def why_outside(path: Path) -> str | None:
    """Why this path may not be used, or None if it may. It is the same whatever is there."""
    bounds = _bounds.get()
    if bounds is None or _stays_inside(path, bounds):
        return None
    return f"'{path}' leads outside the folder '{bounds.folder}'; use a path within that folder"


def check_inside(path: Path) -> None:
    """Raise an InputError if the path leads out of the folder of `confined_to`, if there is one."""
    if reason := why_outside(path):
        raise input_error("", reason)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder: the system's, or a hidden one in the folder of `confined_to`."""
    if (bounds := _bounds.get()) is None:
        scratch = TemporaryDirectory(prefix="feedersim-")
    else:
        try:
            scratch = TemporaryDirectory(prefix=".feedersim-", dir=bounds.folder)
        except OSError as error:
            message = f"cannot make a temporary folder here: {error.strerror}"
            raise input_error(bounds.folder, message) from None
    with scratch as name:
        yield Path(name)
