"""YAML as plain data that remembers where each key was written.

Scalars stay text until a model asks for a number, so `NO`, `on` and `010` stay as typed.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from feedersim.files.errors import (
    InputError,
    KeyPath,
    KeyProblem,
    Problem,
    input_error,
    key_text,
    warn,
)
from feedersim.files.reading import read_text

MAX_DEPTH = 32
MAX_VALUES = 3_000_000
MAX_ALIASED_VALUES = 1_000_000

NULLS = frozenset({"", "~", "null", "Null", "NULL"})

FileAndLine = tuple[str, int | None]


@dataclass(frozen=True, slots=True)
class Document:
    data: Any
    folder: Path  # relative paths in the data start here
    places: Mapping[KeyPath, FileAndLine]
    problems: tuple[Problem, ...] = ()
    path: Path | None = None

    def locate(self, problem: KeyProblem) -> Problem:
        """A missing key is reported at the nearest enclosing key that was written."""
        path = problem.path
        while path not in self.places:
            path = path[:-1]
        return Problem(*self.places[path], key_text(problem.path), problem.message)

    def part(self, key: str) -> "Document":
        places = {path[1:]: place for path, place in self.places.items() if path[:1] == (key,)}
        return Document(self.data[key], self.folder, {(): self.places[()], **places})

    def overlaid(self, key: str, changes: "Document") -> "Document":
        """This document with `changes` merged into what stands under `key`."""
        data = {**self.data, key: merged(self.data.get(key), changes.data)}
        moved = {(key, *path): place for path, place in changes.places.items() if path}
        return Document(data, self.folder, {**self.places, **moved}, self.problems, self.path)


def merged(base: Any, changes: Any) -> Any:
    """Mappings merge key by key, a null removes its key, and anything else replaces."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    changed = {key: merged(base.get(key), value) for key, value in changes.items()}
    return {key: value for key, value in {**base, **changed}.items() if value is not None}


def document_from_data(data: Any, label: str) -> Document:
    return Document(data, Path(), {(): (label, None)})


def read_document(path: Path) -> Document:
    return replace(parse_document(read_text(path), str(path), path.parent), path=path)


def normalised(text: str) -> str:
    """An accent typed as two code points, or a space pasted from a web page, looks the same."""
    return unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ")


def parse_document(text: str, file: str, folder: Path) -> Document:
    text = normalised(text)
    try:
        builder = _Builder(file, iter(YAML(typ="safe").parse(text)))
        data = builder.build()
    except YAMLError as error:
        raise _syntax_error(error, text, file) from None
    return Document(data, folder, builder.places, tuple(builder.problems))


def _syntax_error(error: YAMLError, text: str, file: str) -> InputError:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return input_error(file, "the file holds control characters; is it a YAML text file?")
    line = mark.line + 1
    opened = getattr(error, "context_mark", None)
    start = opened.line + 1 if opened else line
    if any(re.match(r" *\t", row) for row in text.split("\n")[start - 1 : line]):
        advice = "indent with spaces, not tabs"
    elif "flow" in str(getattr(error, "context", "")):
        advice = f"check the commas, and that the bracket opened on line {start} is closed"
    else:
        advice = "check the indentation, the quotes and the space after each colon"
    return input_error(file, f"not valid YAML ({getattr(error, 'problem', '')}); {advice}", line)


@dataclass(slots=True)
class _Builder:
    file: str
    stream: Iterator[Any]
    places: dict[KeyPath, FileAndLine] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    anchors: dict[str, tuple[Any, int]] = field(default_factory=dict)
    values: int = 0
    aliased_values: int = 0

    def build(self) -> Any:
        self.places[()] = (self.file, 1)
        data = None
        for event in self.stream:
            if isinstance(event, events.NodeEvent):
                found = self._node(event, ())
                if data is not None and found is not None:
                    raise self._error(event, "a second document begins here; keep one per file")
                data = data if found is None else found
        return data

    def _error(self, event: Any, message: str) -> InputError:
        return input_error(self.file, message, event.start_mark.line + 1)

    def _node(self, event: Any, path: KeyPath) -> Any:
        if isinstance(event, events.AliasEvent):
            return self._alias(event)
        before = self.values
        self.values += 1
        if self.values > MAX_VALUES:
            raise self._error(event, f"the file holds more than {MAX_VALUES:,} values")
        if len(path) > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        value: Any
        if isinstance(event, events.ScalarEvent):
            value = None if not event.style and event.value in NULLS else event.value
        elif isinstance(event, events.MappingStartEvent):
            value = self._mapping(path)
        else:
            value = self._sequence(path)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - before)
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self._error(event, f"*{event.anchor} has no &{event.anchor} before it")
        value, size = self.anchors[event.anchor]
        self.values += size
        self.aliased_values += size
        if self.aliased_values > MAX_ALIASED_VALUES:
            raise self._error(event, f"aliases expand to more than {MAX_ALIASED_VALUES:,} values")
        return value

    def _sequence(self, path: KeyPath) -> list[Any]:
        items: list[Any] = []
        written = []
        while not isinstance(event := next(self.stream), events.SequenceEndEvent):
            self.places[(*path, len(items))] = (self.file, event.start_mark.line + 1)
            items.append(self._node(event, (*path, len(items))))
            written.append(event)
        self._check_decimal_commas(written, path)
        return items

    def _check_decimal_commas(self, written: list[Any], path: KeyPath) -> None:
        """[0,3, 30] is three numbers to YAML, but was meant as two."""
        pairs = list(pairwise(written))
        unspaced = [(a, b) for a, b in pairs if b.start_mark.index == a.end_mark.index + 1]
        for first, second in unspaced:
            text = f"{getattr(first, 'value', '')},{getattr(second, 'value', '')}"
            if re.fullmatch(r"\d+,\d+", text) and not first.style:
                line = first.start_mark.line + 1
                message = f"'{text}' is read as two values; write a decimal point, or add a space"
                problem = Problem(self.file, line, key_text(path), message)
                if len(unspaced) < len(pairs):
                    self.problems.append(problem)
                elif first.value == "0":
                    warn(str(problem))

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not isinstance(event := next(self.stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self._error(event, "a key must be plain text; check the brackets")
            key, line = event.value, event.start_mark.line + 1
            inner = (*path, key)
            if key in entries:
                message = f"already given on line {self.places[inner][1]}; rename or remove one"
                self.problems.append(Problem(self.file, line, key_text(inner), message))
            self.places[inner] = (self.file, line)
            entries[key] = self._node(next(self.stream), inner)
        return _with_merge_key_applied(entries)


def _with_merge_key_applied(entries: dict[str, Any]) -> dict[str, Any]:
    inherited = entries.get("<<")
    parents: list[Any] = inherited if isinstance(inherited, list) else [inherited]
    if all(isinstance(parent, dict) for parent in parents) and "<<" in entries:
        del entries["<<"]
        for parent in parents:
            entries = {**parent, **entries}
    return entries
