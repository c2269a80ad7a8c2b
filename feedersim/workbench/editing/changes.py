"""What `grade` has changed in a scheme, in pieces that can each be accepted or rejected."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from feedersim.files.errors import KeyPath
from feedersim.loading.saving import in_usual_order, with_paths
from feedersim.loading.yaml_editing import as_written
from feedersim.model.scheme import Scheme
from feedersim.workbench.editing.plain_data import Data, value_at, with_value

# Half of one of these would mean something else than either whole.
_WHOLE = ("link", "links", "accelerate", "block", "release")


class Change(NamedTuple):
    path: KeyPath
    old: Any
    new: Any
    is_assumed: bool  # the new value


def changes_between(given: Scheme, graded: Scheme) -> list[Change]:
    """From the data that `grade` would write, so that no change can go unlisted."""
    folder = given.path.parent if given.path else Path()
    old, new = (
        {k: v for k, v in as_written(with_paths(x, folder)).items() if k not in ("name", "network")}
        for x in (given, graded)
    )
    return list(_differences(in_usual_order(old), in_usual_order(new), ()))


def _differences(old: Data, new: Data, path: KeyPath) -> Iterator[Change]:
    for key in {**old, **new}:
        was, now = old.get(key) or None, new.get(key) or None
        if key == "criteria" and not path:
            was, now = was or {}, now or {}
        is_name = path[-1:] in (("devices",), ("stages",))
        if was == now or (key == "assumed" and not is_name):
            continue
        if isinstance(was, dict) and isinstance(now, dict) and (is_name or key not in _WHOLE):
            yield from _differences(was, now, (*path, key))
        else:
            is_assumed = not is_name and key in new.get("assumed", ())
            yield Change((*path, key), was, now, is_assumed)


def with_change(data: Any, change: Change) -> Any:
    data = with_value(data, change.path, change.new)
    if change.path[-2:-1] in (("devices",), ("stages",)):
        return data
    marks, key = (*change.path[:-1], "assumed"), change.path[-1]
    assumed = value_at(data, marks) or []
    if (key in assumed) != change.is_assumed:
        assumed = [*assumed, key] if change.is_assumed else [x for x in assumed if x != key]
        data = with_value(data, marks, assumed or None)
    return data
