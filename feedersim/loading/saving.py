"""Models as YAML files, and the files that a model was read from."""

import io
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarstring import SingleQuotedScalarString

from feedersim.files.errors import InputError
from feedersim.files.writing import check_outputs, write_file
from feedersim.loading.loader import load_network, load_scheme
from feedersim.model.base import FileModel
from feedersim.model.links import LinkSettings
from feedersim.model.scenario import Scenario
from feedersim.model.scheme import Scheme

_KEY_RANK = {"kind": -3, "function": -3, "line": -2, "pickup_a": -2, "when": -2, "assumed": 1}


def inputs_of(*models: FileModel | LinkSettings | None) -> Iterator[Path]:
    """Every file that these were read from."""
    for model in models:
        if isinstance(model, LinkSettings):
            yield from (Path(record.path) for record in model.records)
        if isinstance(model, FileModel) and model.path:
            yield model.path
        if isinstance(model, Scenario):
            yield from inputs_of(model.scheme, model.link)
        if isinstance(model, Scheme):
            yield from inputs_of(model.network, *model.all_links)
            yield from (Path(each.scl.path) for each in model.externals.values() if each.scl)


def save_model(model: FileModel, path: Path, comment: str) -> None:
    """Write YAML that names the files of its parts where they are unchanged, or else holds them."""
    check_outputs([path], inputs_of(model))
    yaml = YAML()
    yaml.width = 100
    yaml.indent(sequence=4, offset=2)
    text = io.StringIO()
    yaml.dump(_styled(with_paths(model, path.resolve().parent)), text)
    head = "".join(f"# {line}\n" for line in comment.splitlines() if line.isprintable())
    write_file(path, head + text.getvalue())


def with_paths(model: FileModel, folder: Path) -> dict[str, Any]:
    """Its data, for a file in this folder."""
    data = model.as_data()
    for key, load in (("scheme", load_scheme), ("network", load_network)):
        if part := getattr(model, key, None):
            try:
                unchanged = part.path and load(part.path) == part
            except InputError:
                unchanged = False
            data[key] = relative_path(part.path, folder) if unchanged else with_paths(part, folder)
    for holder in (data, *data.get("links", ())):
        for key in holder.keys() & {"link", "back"}:
            holder[key] = holder[key] and _link_as_saved(holder[key], folder)
    for external in data.get("externals", {}).values():
        if external.get("scl"):
            external["scl"] = relative_path(Path(external["scl"]), folder)
    return data


def _link_as_saved(link: dict[str, Any], folder: Path) -> dict[str, Any] | str:
    if "file" in link:
        return {**link, "file": relative_path(Path(link["file"]), folder)}
    if "paths" in link:
        return {**link, "paths": [_link_as_saved(path, folder) for path in link["paths"]]}
    return link["profile"] if list(link) == ["profile"] else link


def relative_path(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder)).as_posix()
    except ValueError:  # another drive, on Windows
        return path.resolve().as_posix()


def in_usual_order(value: Any) -> Any:
    """Plain data with its keys as a saved file has them."""
    if not isinstance(value, dict):
        return value
    ranked = sorted(value, key=lambda key: 0 if isinstance(value[key], dict) else _rank(key))
    return {key: in_usual_order(value[key]) for key in ranked}


def _rank(key: str) -> int:
    return _KEY_RANK.get(key, 0)


def _styled(value: Any) -> Any:
    """Whole numbers without a point, no nulls, and short mappings on one line."""
    if isinstance(value, dict):
        if list(value) == ["isolated"] and isinstance(value["isolated"], bool):
            return "isolated" if value["isolated"] else "solid"
        empty = {key for key in ("assumed", "links") if value.get(key) == []}
        # Beside a profile, a null takes back what the profile implies.
        given = [key for key in value if value[key] is not None or "profile" in value]
        kept = [key for key in given if key not in empty]
        kept.sort(key=_rank)
        styled = CommentedMap((_styled(key), _styled(value[key])) for key in kept)
        if not any(isinstance(item, dict) for item in value.values()) and len(str(value)) < 110:
            styled.fa.set_flow_style()
        return styled
    if isinstance(value, list):
        items = CommentedSeq(map(_styled, value))
        if not any(isinstance(item, dict) for item in value):
            items.fa.set_flow_style()
        return items
    # The writer leaves these bare, but within braces the reader takes them for syntax.
    if isinstance(value, str) and re.search(r"[:?]", value) and value.isprintable():
        return SingleQuotedScalarString(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value
