"""The data of a file, read and changed by the path of a key. Nothing is changed in place."""

from collections.abc import Iterator
from typing import Any

from feedersim.files.errors import KeyPath, input_error, key_text

Data = dict[str, Any]


def value_at(data: Any, path: KeyPath) -> Any:
    for key in path:
        if isinstance(data, dict):
            data = data.get(key)
        elif isinstance(data, list) and isinstance(key, int) and 0 <= key < len(data):
            data = data[key]
        else:
            return None
    return data


def differences(old: Any, new: Any, path: KeyPath = ()) -> Iterator[KeyPath]:
    """Where they differ, as deep as both are mappings."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from differences(old.get(key), new.get(key), (*path, key))
    elif old != new:
        yield path


def _says_nothing(mapping: Data) -> bool:
    """A device or a stage may be called `assumed` too, but is no list."""
    return all(key == "assumed" and isinstance(each, list) for key, each in mapping.items())


def with_value(data: Any, path: KeyPath, value: Any) -> Any:
    """None removes the key, and with it each mapping that then says nothing."""
    if not path:
        return value
    key, old = path[0], value_at(data, path[:1])
    new = with_value(old, path[1:], value)
    if value is None and isinstance(new, dict) and _says_nothing(new):
        new = {} if key == "devices" else None
    if isinstance(data, list):
        if not isinstance(key, int) or not 0 <= key < len(data):
            raise input_error(key_text(path), "this entry is no longer there")
        return [*data[:key], *[new] * (new is not None), *data[key + 1 :]]
    changed = {**(data if isinstance(data, dict) else {}), key: new}
    if new is None:
        del changed[key]
    return changed
