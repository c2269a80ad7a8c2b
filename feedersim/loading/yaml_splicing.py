"""Replacing, adding and removing values in YAML text, with the text around them left alone."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from feedersim.loading.yaml_nodes import YamlEntry, YamlNode, skip_gap
from feedersim.loading.yaml_style import WIDTH, YamlStyle, similar_sibling

_REMOVED = "\0"  # YAML cannot hold this character


class Splice(NamedTuple):
    start: int
    end: int
    text: str


class NewEntry(NamedTuple):
    key: str | None  # None in a list
    value: Any
    like: YamlNode | None = None


def _without(pattern: str, gap: str) -> str:
    """Take a pattern out of the text between values, but not out of its comments."""
    return re.sub(rf"(#.*)|{pattern}", lambda match: match[1] or "", gap)


@dataclass(slots=True)
class YamlSplicer:
    """Collects the splices for a text whose every line ends in a line feed."""

    text: str
    style: YamlStyle
    splices: list[Splice] = field(default_factory=list)

    def put(self, start: int, end: int, text: str = "") -> None:
        self.splices.append(Splice(start, end, text))

    def _line_start(self, index: int) -> int:
        return self.text.rfind("\n", 0, index) + 1

    def _line_end(self, index: int) -> int:
        return self.text.index("\n", index)

    def _margin(self, index: int) -> str:
        before = self.text[self._line_start(index) : index]
        return before[: len(before) - len(before.lstrip())]

    def begins_line(self, index: int) -> bool:
        return len(self._margin(index)) == self.style.column(index)

    def drop_anchor(self, node: YamlNode) -> None:
        start = self.text.index(f"&{node.anchor}", node.start)
        end = start + len(f"&{node.anchor}")
        if self.text[end] == " ":
            self.put(start, end + 1)
        else:
            self.put(start - (self.text[start - 1] == " "), end)

    def set_scalar(self, node: YamlNode, value: str, in_flow: bool) -> bool:
        """Change the characters of a scalar alone. False if its style cannot hold the value."""
        if node.style in ("|", ">"):
            text = self.style.block_scalar(value, node)
        else:
            text = self.style.scalar(value, in_flow, node)
        if text is not None:
            self.put(node.body, node.end, text)
        return text is not None

    def replace(self, entry: YamlEntry, in_flow: bool, value: Any, anchor: str | None) -> None:
        node = entry.node
        like = node.resolved
        head = f"&{anchor} " if anchor else ""
        if in_flow:
            if self.style.json:
                margin = self._margin(entry.start) if self.begins_line(entry.start) else None
                text = self.style.flow(value, like, margin)
            else:
                column = self.style.column(node.start) + len(head)
                text = head + self.style.wrapped(value, like, column)
            if entry.key and node.start == node.end:
                self.put(entry.key.end, node.end, f": {text}")
            else:
                tight = entry.key and node.start == entry.lead and not self.style.json
                self.put(node.start, node.end, f" {text}" if tight else text)
            return
        end = self._line_end(node.end)
        before = _without(r"[ \t]*[&!]\S*", self.text[entry.lead : node.body])
        comments = before.rstrip() if "#" in before else ""
        if node.style in ("|", ">"):
            comments += self.text[node.body : self._line_end(node.body)].lstrip("|>+-123456789")
        elif not node.is_block:
            comments += self.text[node.end : end]
        column = self.style.column(entry.lead) + 1 + len(head)
        if (inline := self.style.inline(value, like, column)) is not None:
            self.put(entry.lead, end, f" {head}{inline}{comments}")
            return
        step = self.style.step_for(value) if entry.key else "  "
        lines = self.style.block(value, like, " " * self.style.column(entry.start) + step)[:-1]
        if entry.key or head or comments:
            self.put(entry.lead, end, f" {head}".rstrip() + f"{comments}\n{lines}")
        else:
            self.put(entry.lead, end, " " + lines.lstrip(" "))

    def rearrange(
        self, node: YamlNode, removed: set[int], added: Mapping[int, Sequence[NewEntry]]
    ) -> None:
        """Remove the entries with these indices, and add others in front of an index."""
        if node.flow:
            kept = [index for index in range(len(node.entries)) if index not in removed]
            for left, right in pairwise([-1, *kept, len(node.entries)]):
                new = [each for at in range(left + 1, right + 1) for each in added.get(at, ())]
                if new or right > left + 1:
                    self._rewrite_gap(node, left, right, new)
            return
        for index, entries in added.items():
            self._add_lines(node, index, "".join(self._lines(node, e, removed) for e in entries))
        for index in removed:
            self._remove_lines(node, index, removed)

    def _key(self, node: YamlNode, name: str) -> str:
        keys = [entry.key for entry in node.entries if entry.key]
        like = keys[-1] if keys and all(key.style for key in keys) else None
        return self.style.key(name, node.flow, like)

    def _lines(self, node: YamlNode, new: NewEntry, removed: set[int]) -> str:
        margin = " " * self.style.column(node.entries[0].start)
        for old in (node.entries[index] for index in removed if new.key is None):
            # An item that only moves takes its comments along.
            if old.node.value == new.value and not old.node.linked:
                return margin + self.text[old.start : self._line_end(old.node.end) + 1]
        key = None if new.key is None else self._key(node, new.key)
        lines = self.style.entry(
            key, new.value, new.like or similar_sibling(node, new.value), margin
        )
        gaps = (self.text[a.node.end : b.start] for a, b in pairwise(node.entries))
        spaced = len(node.entries) > 1 and all("\n\n" in gap for gap in gaps)
        return "\n" + lines if spaced else lines

    def _add_lines(self, node: YamlNode, index: int, lines: str) -> None:
        first = node.entries[0].start
        if index:
            # Comments that are indented further still speak of the entry above.
            deeper = re.compile(rf"(?: {{{self.style.column(first) + 1},}}#.*\n)*")
            at = self._line_end(node.entries[index - 1].node.end) + 1
            at = match.end() if (match := deeper.match(self.text, at)) else at
        else:
            at = self._line_start(first)
            while at and self.text[self._line_start(at - 1) : at].lstrip().startswith("#"):
                at = self._line_start(at - 1)
            lines = lines[1:] + "\n" if lines.startswith("\n") else lines
        self.put(at, at, lines)

    def _remove_lines(self, node: YamlNode, index: int, removed: set[int]) -> None:
        entry = node.entries[index]
        end = self._line_end(entry.node.end) + 1
        if not self.begins_line(entry.start):
            # It shares its line with a dash, which the next entry takes over if it can.
            stays = index + 1 < len(node.entries) and index + 1 not in removed
            if stays and not self.text[end : node.entries[index + 1].start].strip():
                self.put(entry.start, node.entries[index + 1].start)
            else:
                self.put(entry.start - 1, end - 1)
            return
        start = self._line_start(entry.start)
        if self.text.endswith("\n\n", 0, start) and self.text[end : end + 1] in ("\n", ""):
            start -= 1
        self.put(start, end)

    def _rewrite_gap(self, node: YamlNode, left: int, right: int, new: list[NewEntry]) -> None:
        """Write again what lies between two entries that stay, or between one and a bracket."""
        entries = node.entries
        opens, closes = left < 0, right == len(entries)
        start = node.body + 1 if opens else entries[left].node.end
        end = node.end - 1 if closes else entries[right].start
        gone = [at for entry in entries[left + 1 : right] for at in (entry.start, entry.node.end)]
        edges = [start, *gone, end]
        gaps = [self.text[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True)]
        gap = _closed_gap(_without(",", _REMOVED.join(gaps)), opens, closes)
        trailing = entries and self.text[skip_gap(self.text, entries[-1].node.end)] == ","
        last_comma = "," if not closes or trailing else ""
        if not new:
            emptied = opens and closes and not gap.strip()
            self.put(start, end, "" if emptied else ("" if opens else last_comma) + gap)
            return

        margin = self._own_margin(node)
        parts = [
            ("" if each.key is None else self._key(node, each.key) + ": ")
            + self.style.flow(each.value, each.like or similar_sibling(node, each.value), margin)
            for each in new
        ]
        comma = "" if opens else ","
        if margin is None:
            between = self.text[entries[0].node.end : entries[1].start] if entries[1:] else ""
            space = "" if between == "," else " "
            text = f",{space}".join(parts) + last_comma
            if opens:
                self.put(start, end, gap + text + ("" if closes else space))
                return
            rest = self._line_end(end) - end
            too_long = self.style.column(start) + len(text) + rest + 2 > WIDTH
            if too_long and "\n" in self.text[node.body : node.end] and not self.style.json:
                space = "\n" + " " * self.style.column(entries[0].start)
            self.put(start, end, f",{space}{text}{gap}")
            return
        text = f",\n{margin}".join(parts) + last_comma
        comment, newline, below = gap.partition("\n")
        if newline:
            self.put(start, end, f"{comma}{comment}\n{margin}{text}\n{below}")
        elif opens:
            self.put(start, end, gap + text + ("" if closes else f"\n{margin}"))
        else:
            self.put(start, end, f",\n{margin}{text}{gap}")

    def _own_margin(self, node: YamlNode) -> str | None:
        """The indentation, if each entry between these brackets has a line of its own."""
        starts = [entry.start for entry in node.entries]
        if starts and all(map(self.begins_line, starts[1:] or starts)):
            return self._margin(starts[-1])
        return None


def _closed_gap(gap: str, opens: bool, closes: bool) -> str:
    """The white space and comments that are left when the marked entries go."""
    if _REMOVED not in gap:
        return gap
    first, *middle = gap.split("\n")
    if not middle:
        return gap.split(_REMOVED)[-1 if closes else 0]
    last = middle.pop()
    lines = [
        re.sub(rf"[ \t]*{_REMOVED}", "", first),
        *(line for line in middle if _REMOVED not in line),
        last.split(_REMOVED)[0],
    ]
    left = "\n".join(lines)
    if "#" not in left:
        if closes and _REMOVED in last:
            return last.split(_REMOVED)[-1]
        if opens and _REMOVED in first:
            return first.split(_REMOVED)[0]
    return left
