"""The tables of a pandapower net. Its own reader imports what a file names; ours only parses."""

import json
import math
from pathlib import Path
from typing import Any

from feedersim.files.errors import InputError, input_error
from feedersim.files.reading import read_text

ElementRow = dict[str, Any]
Net = dict[str, Any]  # a table is its rows by index, each without its empty cells

_ADVICE = "save it with pandapower.to_json"


def _is_given(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip() not in ("", "nan", "None", "<NA>")
    return value is not None and not (isinstance(value, float) and math.isnan(value))


def _rows(frame: dict[str, Any], table: str, label: object) -> dict[int, ElementRow]:
    rows = {
        index: {
            key: value for key, value in zip(frame["columns"], row, strict=True) if _is_given(value)
        }
        for index, row in zip(frame["index"], frame["data"], strict=True)
    }
    if len(rows) < len(frame["index"]):
        raise input_error(label, f"two rows of {table} have the same index; give each its own")
    return rows


def _is_element(table: str) -> bool:
    return not table.startswith(("_", "res_"))


def read_net(path: Path) -> Net:
    text = read_text(path)
    try:
        top = json.loads(text)
        content = top.get("_object", top)
        net: Net = {}
        for key, value in (json.loads(content) if isinstance(content, str) else content).items():
            if isinstance(value, dict) and value.get("_class") in ("DataFrame", "GeoDataFrame"):
                if _is_element(key) and value["_class"] == "DataFrame":
                    net[key] = _rows(json.loads(value["_object"]), key, path)
            elif key in ("name", "f_hz"):
                net[key] = value.get("_object") if isinstance(value, dict) else value
    except json.JSONDecodeError as error:
        raise input_error(path, f"not valid JSON ({error.msg}); {_ADVICE}", error.lineno) from None
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        net = {}
    if not net.get("bus"):
        raise input_error(path, f"this is not a pandapower net with buses; {_ADVICE}")
    return net


def tables_of(net: Any) -> Net:
    tables = {
        key: _rows(
            frame.astype(object).where(frame.notna(), None).to_dict("split"), key, "<pandapower>"
        )
        for key, frame in net.items()
        if _is_element(key) and hasattr(frame, "columns")
    }
    return {**tables, "name": net.get("name"), "f_hz": net.get("f_hz")}
