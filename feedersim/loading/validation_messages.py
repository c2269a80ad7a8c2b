"""Pydantic's errors, reworded for the person who wrote the file."""

import re
from collections.abc import Iterator, Mapping
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import ValidationError

from feedersim.files.errors import KeyPath, KeyProblem, closest_match, suggest
from feedersim.model.base import Model

_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}
_WANTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list, such as [a, b]",
    "dict": "a mapping, such as {key: value}",
    "model": "a mapping, such as {key: value}",
}


def problems_from(error: ValidationError, root: type[Model]) -> Iterator[KeyProblem]:
    details = [(detail, *_resolve_location(root, detail["loc"])) for detail in error.errors()]
    # A misspelt key is one problem, not an unknown key and a missing one.
    explained = {
        (*path[:-1], closest_match(str(path[-1]), owner.file_keys()))
        for detail, path, owner in details
        if detail["type"] == "extra_forbidden"
    }
    for detail, path, owner in details:
        kind = detail["type"]
        if kind == "missing" and path in explained:
            continue
        if kind == "too_short" and any(
            len(other) > len(path) and other[: len(path)] == path for _, other, _ in details
        ):
            continue  # short only because its items were refused
        if kind.startswith("union_tag"):
            path = (*path, detail["ctx"]["discriminator"].strip("'"))
        yield KeyProblem(path, _message(detail, path, owner))


def _message(detail: Mapping[str, Any], path: KeyPath, owner: type[Model]) -> str:
    kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        if given is None and str(path[-1]).isdigit():
            return "a comma splits this number in two; write it with a decimal point"
        if given is None and ":" in str(path[-1]):
            return "put a space after the colon"
        keys = [key for key in owner.file_keys() if key != "assumed"]
        return f"unknown key; {suggest(str(path[-1]), keys)}"
    if kind in ("missing", "union_tag_not_found"):
        return "missing; add `format: 1`" if path == ("format",) else "missing; add it"
    if kind == "value_error":
        return str(context["error"])
    if kind in ("literal_error", "union_tag_invalid"):
        word = str(context.get("tag", given))
        choices = re.findall(r"'([^']*)'", context.get("expected") or context["expected_tags"])
        return f"'{word}' is not allowed; {suggest(word, choices)}"
    if kind in _BOUNDS:
        key, words = _BOUNDS[kind]
        return f"{given} is out of range; it must be {words} {context[key]:g}"
    if kind in ("too_short", "string_too_short"):
        return "is empty; fill it in"
    if kind == "too_long":
        count = context["actual_length"] or "too many"  # pydantic may stop counting
        return f"has {count} items; give at most {context['max_length']}"
    if wanted := _WANTED.get(kind.split("_")[0]):
        return f"{_describe(given)}; write {wanted}{_number_advice(kind, given)}"
    return str(detail["msg"])


def _describe(given: Any) -> str:
    if given is None:
        return "has no value"
    if isinstance(given, dict | list):
        return "is a mapping" if isinstance(given, dict) else "is a list"
    return f"'{str(given)[:60]}' cannot be used"


def _number_advice(kind: str, given: Any) -> str:
    if kind == "float_parsing" and re.fullmatch(r"-?\d+,\d+", str(given)):
        return " with a decimal point"
    if kind == "float_parsing" and re.fullmatch(r"-?[\d.]+\s*[^\d\s.].*", str(given)):
        return " without a unit, in the unit that the key names"
    return ""


def _resolve_location(root: type[Model], location: KeyPath) -> tuple[KeyPath, type[Model]]:
    """The location as the file has it, and the model that holds its last key."""
    path: list[str | int] = []
    owner = root
    annotation: Any = root
    for step in location:
        options = _alternatives(annotation)
        if len(options) > 1:  # pydantic names the member of a union, which is no key of the file
            annotation = next((option for option in options if _has_tag(option, step)), Any)
            continue
        if step == "[key]":
            break
        path.append(step)
        annotation = options[0]
        if isinstance(annotation, type) and issubclass(annotation, Model):
            owner = annotation
            name = owner.file_keys().get(str(step))
            annotation = owner.model_fields[name].annotation if name else Any
        else:
            arguments = get_args(annotation) or (Any,)
            annotation = arguments[-1 if get_origin(annotation) is dict else 0]
    return tuple(path), owner


def _alternatives(annotation: Any) -> list[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        return _alternatives(get_args(annotation)[0])
    if origin in (Union, UnionType):
        members = [member for member in get_args(annotation) if member is not type(None)]
        return [option for member in members for option in _alternatives(member)]
    return [annotation]


def _has_tag(model: Any, tag: str | int) -> bool:
    fields = getattr(model, "model_fields", {})
    return any(
        tag in get_args(fields[key].annotation) for key in ("kind", "function") if key in fields
    )
