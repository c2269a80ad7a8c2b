"""New values as text, in the style of the file that they go into."""

import json
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from feedersim.loading.yaml_document import NULLS
from feedersim.loading.yaml_nodes import YamlNode

WIDTH = 100

JSON_LITERAL = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?|true|false")
_NOT_PLAIN = re.compile(r"""^([ ?:,\[\]{}#&*!|>'"%@`]|-(?![\w.])|\.\.\.)|: | #|[: ]$""")
_NOT_PLAIN_IN_FLOW = re.compile(r"[:?,\[\]{}]")
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t", "\r": "\\r"}


class Verbatim(str):
    """Text that needs no quotes: an alias, or what was given as a number or a truth value."""

    __slots__ = ()


def is_json(text: str) -> bool:
    try:
        json.loads(text, parse_int=str)
    except (ValueError, RecursionError):
        return False
    return True


def _double_quoted(text: str) -> str:
    parts = ['"']
    for letter in text:
        # NFC would join an accent to the last letter of an escape.
        joins = parts[-1].startswith("\\") and unicodedata.combining(letter)
        raw = (letter.isprintable() and not joins) or ord(letter) > 0xFFFF
        parts.append(_ESCAPES.get(letter, letter if raw else f"\\u{ord(letter):04x}"))
    return "".join(parts) + '"'


def _holds_mapping(value: Any) -> bool:
    items = value.values() if isinstance(value, dict) else value
    return any(
        isinstance(item, dict) or (isinstance(item, list) and _holds_mapping(item))
        for item in items
    )


def similar_sibling(parent: YamlNode | None, value: Any) -> YamlNode | None:
    """The last entry of `parent` that is the same sort of thing as `value`."""
    if parent is None:
        return None
    in_list = isinstance(parent.value, list)
    for entry in reversed(parent.resolved.entries):
        other = entry.node.value
        if isinstance(value, dict):
            if isinstance(other, dict) and not other.keys().isdisjoint(value):
                return entry.node.resolved
        elif in_list and isinstance(value, list) == isinstance(other, list):
            return entry.node.resolved
    return None


def _members(value: Any, like: YamlNode | None) -> Iterator[tuple[Any, Any, YamlNode | None]]:
    """Each key (None in a list) with its value, and the written value to take as its example."""
    children = like.children() if like else {}
    pairs = value.items() if isinstance(value, dict) else ((None, item) for item in value)
    for key, item in pairs:
        yield key, item, children[key].resolved if key in children else similar_sibling(like, item)


def _walk(node: YamlNode) -> Iterator[YamlNode]:
    yield node
    for entry in node.entries:
        yield from _walk(entry.node)


@dataclass(slots=True)
class YamlStyle:
    """In each method, `like` is a value of the file whose look is to be copied."""

    text: str
    json: bool = False
    step: str = "  "
    dash_step: str = "  "

    @classmethod
    def of(cls, text: str, root: YamlNode) -> "YamlStyle":
        style = cls(text, is_json(text))
        if style.json:
            indented = re.search(r"\n([ \t]+)\S", text[root.start :])
            style.step = indented[1] if indented else style.step
            return style
        steps: dict[type, str] = {}
        for node in _walk(root):
            for entry in node.entries:
                if entry.key and entry.node.is_block:
                    step = style.column(entry.node.entries[0].start) - style.column(entry.start)
                    steps.setdefault(type(entry.node.value), " " * step)
        style.step = steps.get(dict) or style.step
        style.dash_step = steps.get(list, style.step)
        return style

    def column(self, index: int) -> int:
        return index - self.text.rfind("\n", 0, index) - 1

    def scalar(self, value: str | None, in_flow: bool, like: YamlNode | None = None) -> str:
        if value is None:
            return "null"
        quote = like.style if like and like.style in ("'", '"') else ""
        if isinstance(value, Verbatim):
            quotes_numbers = quote and like and JSON_LITERAL.fullmatch(like.value)
            if not (quotes_numbers and JSON_LITERAL.fullmatch(value)):
                return value
        if self.json:
            return value if not quote and JSON_LITERAL.fullmatch(value) else _double_quoted(value)
        if quote == '"' or not value.isprintable():
            return _double_quoted(value)
        special = _NOT_PLAIN.search(value) or (in_flow and _NOT_PLAIN_IN_FLOW.search(value))
        if quote or special or value in NULLS:
            return "'" + value.replace("'", "''") + "'"
        return value

    def key(self, name: str, in_flow: bool, like: YamlNode | None = None) -> str:
        return _double_quoted(name) if self.json else self.scalar(name, in_flow, like)

    def flow(self, value: Any, like: YamlNode | None = None, margin: str | None = None) -> str:
        """On one line, but JSON is spread over several if the `margin` of its line is given."""
        if not isinstance(value, dict | list):
            return self.scalar(value, True, like)
        opening, closing = "{}" if isinstance(value, dict) else "[]"
        if like and like.entries:
            spread = "\n" in self.text[like.start : like.entries[0].start]
        else:
            spread = isinstance(value, dict) or _holds_mapping(value)
        if self.json and margin is not None and value and spread:
            inner = margin + self.step
            lines = ",\n".join(inner + part for part in self._flow_parts(value, like, inner))
            return f"{opening}\n{lines}\n{margin}{closing}"
        return opening + ", ".join(self._flow_parts(value, like, None)) + closing

    def _flow_parts(self, value: Any, like: YamlNode | None, margin: str | None) -> list[str]:
        return [
            ("" if key is None else f"{self.key(key, True)}: ") + self.flow(item, example, margin)
            for key, item, example in _members(value, like)
        ]

    def inline(self, value: Any, like: YamlNode | None, column: int) -> str | None:
        """The value as it would follow its key at `column`, or None if it is better as a block."""
        if not isinstance(value, dict | list):
            return self.scalar(value, False, like)
        has_example = like and like.entries and type(like.value) is type(value)
        if value and (like.is_block if like and has_example else _holds_mapping(value)):
            return None
        text = self.flow(value, like)
        if column + len(text) <= WIDTH or not value:
            return text
        parts = self._flow_parts(value, like, None)
        if isinstance(value, dict) and not has_example:
            return None
        if _holds_mapping(value) and column + max(map(len, parts)) > WIDTH:
            return None
        return self.wrapped(value, like, column)

    def wrapped(self, value: Any, like: YamlNode | None, column: int) -> str:
        """In brackets that open at `column`, with a new line before an entry that does not fit."""
        text = self.flow(value, like)
        if not (value and isinstance(value, dict | list)) or column + len(text) <= WIDTH:
            return text
        parts = self._flow_parts(value, like, None)
        lines = [parts[0]]
        for part in parts[1:]:
            if column + len(lines[-1]) + len(part) + 4 > WIDTH:
                lines.append(part)
            else:
                lines[-1] += f", {part}"
        return text[0] + f",\n{' ' * (column + 1)}".join(lines) + text[-1]

    def block(self, value: Any, like: YamlNode | None, margin: str) -> str:
        """A mapping or a list as whole lines."""
        return "".join(
            self.entry(None if key is None else self.key(key, False), item, example, margin)
            for key, item, example in _members(value, like)
        )

    def entry(self, key: str | None, value: Any, like: YamlNode | None, margin: str) -> str:
        """A written key with its value, or with None an item of a list, as whole lines."""
        head = f"{margin}-" if key is None else f"{margin}{key}:"
        if (inline := self.inline(value, like, len(head) + 1)) is not None:
            return f"{head} {inline}\n"
        if key is None:
            return f"{head} {self.block(value, like, margin + '  ').lstrip(' ')}"
        return f"{head}\n{self.block(value, like, margin + self.step_for(value))}"

    def step_for(self, value: Any) -> str:
        return self.dash_step if isinstance(value, list) else self.step

    def block_scalar(self, value: str, old: YamlNode) -> str | None:
        """Text in the place of one that was written after | or >, if it can be written so."""
        header, *old_lines = self.text[old.body : old.end].split("\n")
        margins = [line[: -len(line.lstrip())] for line in old_lines if line.strip()]
        lines = value.removesuffix("\n").split("\n")
        tidy = all(line.isprintable() and line == line.strip() for line in lines)
        if not (margins and tidy and lines[0] and lines[-1]):
            return None
        if old.style == ">":
            # A single line break reads as a space here, and each further one as a break.
            room = max(max(map(len, old_lines)) - len(margins[0]), 60)
            spaced = re.sub(r"\n+", "\\g<0>\n", "\n".join(lines))
            fold = rf"(?m)^(?=.{{{room + 1}}})(.{{0,{room - 1}}}\S) (?=\S)"
            while (folded := re.sub(fold, "\\1\n", spaced)) != spaced:
                spaced = folded
            lines = spaced.split("\n")
        header = re.sub(r"^[|>][-+\d]*", old.style + ("" if value[-1] == "\n" else "-"), header)
        return "\n".join([header, *(line and margins[0] + line for line in lines)])
