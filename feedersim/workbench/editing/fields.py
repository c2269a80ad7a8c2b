"""The fields of a form, from the models: so a new key of a file needs no work here."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from feedersim.files.errors import KeyPath, input_error, key_text, warn
from feedersim.loading.yaml_editing import as_written
from feedersim.model.base import Model
from feedersim.model.scheme import Device, Scheme, stages_of
from feedersim.model.setting_limits import SETTING_KEYS, SettingKey
from feedersim.model.stages import Stage
from feedersim.studies.grading.settings import Setting
from feedersim.wording import unit_of
from feedersim.workbench.editing.plain_data import Data, value_at

_WORDS = {
    "tms": "time multiplier",
    "at": "at bus",
    "ct": "CT, primary and secondary (A)",
    "vt": "VT, primary and secondary (V)",
    "earth_ct": "core-balance CT (A)",
    "goose": "GOOSE",
    "u0": "U0",
    "ttl_factor": "time-to-live factor",
}
# These have their own controls, or are written only in the file.
_LEFT_OUT = ("assumed", "format", "kind", "function", "locked", "network", "link", "links")
_SETTINGS: dict[KeyPath, SettingKey] = {
    **{(key,): key for key in SETTING_KEYS},
    **{(key,): "tms" for key in ("curve", "points", "max_multiple")},
    **{("accelerate", key): "accelerate" for key in ("when", "delay_s", "hold_s")},
    ("reclose", "dead_times_s"): "dead_times_s",
}
_OF_A_CURVE = ("tms", "points", "min_time_s", "max_multiple", "inverse_reset")
_FIRST_DELAY_S = "0.5"
# By the start of the curve's name: the US, recloser and own curves are drawn for a dial of 1.
_FIRST_TMS = {"us": "1", "re": "1", "po": "1"}


@dataclass(frozen=True, slots=True)
class FieldSpec:
    keys: tuple[str, ...]  # below its model
    depth: int  # 1 for a list, and 2 for a list of pairs
    choices: tuple[str, ...]
    default: Any
    is_required: bool

    @property
    def label(self) -> str:
        return label_of(self.keys)

    def text(self, value: Any) -> str:
        if isinstance(value, list):
            return "; ".join(" ".join(x) if isinstance(x, list) else str(x) for x in value)
        return "" if value is None else str(value)

    def value(self, text: str) -> Any:
        """A comma without a space stays in its number, where the loader then points it out."""
        if not (text := text.strip()):
            return None
        items = [each for each in re.split(r"\s*;\s*|,\s+", text) if each]
        return (text, items, [each.split() for each in items])[self.depth]


def label_of(keys: KeyPath) -> str:
    names = []
    for key in map(str, keys):
        stem = key.rpartition("_")[0]
        if key not in _WORDS and (unit := unit_of(key)):
            names.append(f"{_WORDS.get(stem, stem)} ({unit})")
        else:
            names.append(_WORDS.get(key, key))
    text = ": ".join(names).replace("_", " ")
    return text[:1].upper() + text[1:]


def _bare(annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        return _bare(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return _bare(next(each for each in get_args(annotation) if each is not NoneType))
    return annotation


@cache
def specs_of(model: type[Model]) -> dict[tuple[str, ...], FieldSpec]:
    return {spec.keys: spec for spec in _specs(model, ())}


def _specs(model: type[Model], above: tuple[str, ...]) -> Iterator[FieldSpec]:
    for key, name in model.file_keys().items():
        info, depth = model.model_fields[name], 0
        kind = _bare(info.annotation)
        while get_origin(kind) is tuple:
            kind, depth = _bare(get_args(kind)[0]), depth + 1
        if key in _LEFT_OUT or get_origin(kind) is dict:
            continue
        if isinstance(kind, type) and issubclass(kind, Model):
            yield from () if depth else _specs(kind, (*above, key))
            continue
        choices = get_args(kind) if get_origin(kind) is Literal else ()
        choices = () if depth else ("true", "false") if kind is bool else choices
        default = None if info.is_required() else as_written(info.default)
        yield FieldSpec((*above, key), depth, choices, default, info.is_required() and not above)


@cache
def _models(union: Any, key: str) -> dict[str, type[Model]]:
    members = get_args(get_args(union)[0])
    return {name: x for x in members for name in get_args(x.model_fields[key].annotation)}


def stage_models() -> dict[str, type[Model]]:
    return _models(Stage, "function")


def model_at(data: Data, owner: KeyPath) -> type[Model] | None:
    """Of the scheme, a device or a stage."""
    if len(owner) == 4:
        return stage_models().get(value_at(data, (*owner, "function")))
    return _models(Device, "kind").get(value_at(data, (*owner, "kind"))) if owner else Scheme


def owner_of(path: KeyPath) -> KeyPath:
    """The stage or the device that this path lies in. It is empty for the scheme itself."""
    if path[:1] != ("devices",):
        return ()
    return path[: 4 if path[2:3] == ("stages",) and path[4:] else 2]


def setting_at(scheme: Scheme, path: KeyPath) -> Setting | None:
    """What a lock on the field at this path would hold."""
    owner = owner_of(path)
    key = _SETTINGS.get(path[len(owner) :]) if owner else None
    if not key or not (device := scheme.devices.get(str(path[1]))):
        return None
    stage = str(owner[3]) if len(owner) == 4 else ""
    return (str(path[1]), stage, key) if not stage or stage in stages_of(device) else None


def typed_changes(
    data: Data, path: KeyPath, text: str, earlier: Sequence[Data] = ()
) -> dict[KeyPath, Any]:
    """What typing this into the field at `path` changes. The field itself comes first.

    Arrow keys pass through all choices, so what one of them drops comes back from `earlier`.
    """
    owner = owner_of(path)
    keys = tuple(map(str, path[len(owner) :]))
    model = model_at(data, owner)
    if not model or keys not in specs_of(model):
        raise input_error(key_text(path), "there is no such setting")
    value = specs_of(model)[keys].value(text)

    def last_with(key: str) -> Data:
        versions = (value_at(each, owner) or {} for each in (data, *reversed(earlier)))
        return next((each for each in versions if each.get(key)), {})

    more: Data = {}
    # A stage has a curve or a definite time, and a fuse has a type or its own points.
    if keys == ("curve",) and value:
        more = {"delay_s": None, **{key: last_with("curve").get(key) for key in _OF_A_CURVE}}
        more["points"] = last_with("points").get("points") if value == "points" else None
        if not more["tms"]:
            more["tms"] = _FIRST_TMS.get(value[:2], "0.1")
            warn(f"The time multiplier is {more['tms']} for a start. Set your own.")
    elif keys == ("curve",):
        more = {**dict.fromkeys(_OF_A_CURVE), "delay_s": last_with("delay_s").get("delay_s")}
        if not more["delay_s"]:
            more["delay_s"] = _FIRST_DELAY_S
            warn(f"The delay is {_FIRST_DELAY_S} s for a start. Set your own.")
    elif keys == ("type",):
        more = {key: None if value else last_with(key).get(key) for key in ("melting", "clearing")}
    return {path: value, **{(*owner, key): each for key, each in more.items()}}
