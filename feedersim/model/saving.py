"""Writing files so that nothing is lost: whole or not at all, and never over an input."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq

from feedersim.model.base import FileModel
from feedersim.model.links import LinkSettings
from feedersim.model.loading import load_network, load_scheme
from feedersim.model.problems import InputError, refusal
from feedersim.model.scenario import Scenario
from feedersim.model.scheme import Scheme

_KEY_RANK = {"kind": -3, "function": -3, "line": -2, "pickup_a": -2, "when": -2, "assumed": 1}


def inputs_of(*models: FileModel | LinkSettings | None) -> Iterator[Path]:
    """Every file that these were read from."""
    for model in models:
        if isinstance(model, LinkSettings) and model.file:
            yield Path(model.file.path)
        if isinstance(model, FileModel) and model.path:
            yield model.path
        if isinstance(model, Scenario):
            yield from inputs_of(model.scheme, model.link)
        if isinstance(model, Scheme):
            yield from inputs_of(model.network, model.link, *(pair.link for pair in model.links))
            yield from (Path(each.scl.path) for each in model.externals.values() if each.scl)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, an output that cannot be written or would be a loss."""
    taken = {path.resolve(): "an input" for path in inputs}
    for path in filter(None, outputs):
        if path.is_dir():
            raise refusal(path, "this is a folder; give the name of a file")
        if use := taken.get(path.resolve()):
            raise refusal(path, f"this is {use}, so it is not overwritten; choose another name")
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise refusal(path, f"cannot write in '{folder}'; choose another place")
        taken[path.resolve()] = "another output"


def write_file(path: Path, content: str | bytes | Iterable[str]) -> None:
    draft = path.parent / f".{path.name}.{os.getpid()}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                for part in [content] if isinstance(content, str | bytes) else content:
                    file.write(part.encode() if isinstance(part, str) else part)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise refusal(path, f"cannot write the file: {error.strerror}") from None


class _Echo:
    def write(self, line: str) -> str:
        return line


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    def lines() -> Iterator[str]:
        writer = csv.writer(_Echo())
        for index, row in enumerate(rows):
            if index == 0:
                yield writer.writerow(row)
            yield writer.writerow(map(_cell, row.values()))

    write_file(path, lines())


def _cell(value: Any) -> Any:
    if isinstance(value, dict):
        value = [f"{key}: {item}" for key, item in value.items()]
    if isinstance(value, list | tuple):
        value = "; ".join(map(str, value))
    # A spreadsheet would run such a name as a formula.
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value


def save_model(model: FileModel, path: Path, comment: str) -> None:
    """Write YAML that names the files of its parts where they are unchanged, or else holds them."""
    check_outputs([path], inputs_of(model))
    yaml = YAML()
    yaml.width = 100
    yaml.indent(sequence=4, offset=2)
    text = io.StringIO()
    yaml.dump(_styled(_with_paths(model, path.resolve().parent)), text)
    head = "".join(f"# {line}\n" for line in comment.splitlines() if line.isprintable())
    write_file(path, head + text.getvalue())


def _with_paths(model: FileModel, folder: Path) -> dict[str, Any]:
    data = model.as_data()
    for key, load in (("scheme", load_scheme), ("network", load_network)):
        if part := getattr(model, key, None):
            try:
                unchanged = part.path and load(part.path) == part
            except InputError:
                unchanged = False
            data[key] = _relative(part.path, folder) if unchanged else _with_paths(part, folder)
    for holder in (data, *data.get("links", ())):
        link = holder.get("link") or {}
        if "file" in link:
            link["file"] = _relative(Path(link["file"]), folder)
        elif list(link) == ["profile"]:
            holder["link"] = link["profile"]
    for external in data.get("externals", {}).values():
        if external.get("scl"):
            external["scl"] = _relative(Path(external["scl"]), folder)
    return data


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder)).as_posix()
    except ValueError:  # another drive, on Windows
        return path.resolve().as_posix()


def _styled(value: Any) -> Any:
    """Whole numbers without a point, no nulls, and short mappings on one line."""
    if isinstance(value, dict):
        if list(value) == ["isolated"] and isinstance(value["isolated"], bool):
            return "isolated" if value["isolated"] else "solid"
        idle = {key for key in ("assumed", "links") if value.get(key) == []}
        kept = [key for key in value if value[key] is not None and key not in idle]
        kept.sort(key=lambda key: _KEY_RANK.get(key, 0))
        styled = CommentedMap((key, _styled(value[key])) for key in kept)
        if not any(isinstance(item, dict) for item in value.values()) and len(str(value)) < 110:
            styled.fa.set_flow_style()
        return styled
    if isinstance(value, list):
        items = CommentedSeq(map(_styled, value))
        if not any(isinstance(item, dict) for item in value):
            items.fa.set_flow_style()
        return items
    return int(value) if isinstance(value, float) and value.is_integer() else value
