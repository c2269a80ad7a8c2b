"""YAML as a tree that knows which characters each value was written with."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events

from feedersim.loading.yaml_document import NULLS, normalised

MERGE_KEY = "<<"

_GAP = re.compile(r"(?:\s|#.*)*")
_ANCHOR_AND_TAG = re.compile(r"(?:(?:&[^\s,\[\]{}]+|![^\s]*)(?:\s|#.*)*)*")


@dataclass(slots=True, eq=False)
class YamlNode:
    start: int
    body: int  # after its anchor and tag
    end: int
    value: Any = None  # without the keys that are null
    anchor: str | None = None
    style: str = ""  # the quote, | or > of a scalar
    flow: bool = False
    target: "YamlNode | None" = None  # of an alias
    linked: bool = False  # it is, or holds, an anchor or an alias
    entries: list["YamlEntry"] = field(default_factory=list)

    @property
    def is_block(self) -> bool:
        return bool(self.entries) and not self.flow

    @property
    def resolved(self) -> "YamlNode":
        return self.target or self

    @property
    def merge(self) -> "YamlEntry | None":
        for entry in self.entries:
            if entry.name == MERGE_KEY and all(isinstance(p.value, dict) for p in entry.parents):
                return entry
        return None

    def children(self) -> dict[str, "YamlNode"]:
        """Where the value of each key is written, which for an inherited key is elsewhere."""
        node = self.resolved
        merge = node.merge
        found = {each.name: each.node for each in node.entries if each.key and each is not merge}
        for parent in merge.parents if merge else ():
            found = {**parent.children(), **found}
        return found


@dataclass(slots=True, eq=False)
class YamlEntry:
    """A key with its value, or an item of a list."""

    start: int
    lead: int  # after the colon or the dash
    key: YamlNode | None
    node: YamlNode

    @property
    def name(self) -> str:
        return str(self.key.value) if self.key else ""

    @property
    def parents(self) -> list[YamlNode]:
        """What this entry would inherit from as a merge key."""
        if isinstance(self.node.value, list):
            return [item.node for item in self.node.resolved.entries]
        return [self.node]


def parse_nodes(text: str) -> YamlNode | None:
    """The tree of a text that `parse_document` accepts, or None if it holds no value."""
    # NFC would shift the marks, so it is applied to each scalar instead.
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    builder = _TreeBuilder(text, iter(YAML(typ="safe").parse(text)))
    roots = (builder.node(e, 0) for e in builder.stream if isinstance(e, events.NodeEvent))
    return next((root for root in roots if root.value is not None), None)


def skip_gap(text: str, index: int) -> int:
    """The next position that is neither white space nor a comment."""
    return _end_of(_GAP, text, index)


def _end_of(pattern: re.Pattern[str], text: str, index: int) -> int:
    match = pattern.match(text, index)
    return match.end() if match else index


@dataclass(slots=True)
class _TreeBuilder:
    text: str
    stream: Iterator[Any]
    anchors: dict[str, YamlNode] = field(default_factory=dict)

    def node(self, event: Any, lead: int) -> YamlNode:
        start, end = event.start_mark.index, event.end_mark.index
        if isinstance(event, events.AliasEvent):
            target = self.anchors[event.anchor]
            return YamlNode(start, start, end, target.value, target=target, linked=True)
        if start == end and isinstance(event, events.ScalarEvent):
            return YamlNode(lead, lead, lead)
        node = YamlNode(start, start, end, anchor=event.anchor, linked=bool(event.anchor))
        if event.anchor or event.tag:
            node.body = min(_end_of(_ANCHOR_AND_TAG, self.text, start), end)
        if isinstance(event, events.ScalarEvent):
            self._scalar(node, event)
        else:
            self._collection(node, event)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _scalar(self, node: YamlNode, event: Any) -> None:
        node.style = event.style or ""
        if node.style or event.value not in NULLS:
            node.value = normalised(event.value)
        if node.style in ("|", ">"):
            written = self.text[node.body : node.end]
            keeps_blank_lines = "+" in written.split()[0]
            written = written.removesuffix("\n") if keeps_blank_lines else written.rstrip()
            node.end = node.body + len(written)

    def _collection(self, node: YamlNode, opening: Any) -> None:
        node.flow = bool(opening.flow_style)
        is_mapping = isinstance(opening, events.MappingStartEvent)
        position = node.body
        while not isinstance(event := next(self.stream), events.CollectionEndEvent):
            start = event.start_mark.index if node.flow else skip_gap(self.text, position)
            if is_mapping:
                key = self.node(event, start)
                key.value = normalised(event.value)
                colon = skip_gap(self.text, key.end)
                lead = colon + 1 if self.text.startswith(":", colon) else key.end
                entry = YamlEntry(start, lead, key, self.node(next(self.stream), lead))
            else:
                lead = start if node.flow else start + 1
                entry = YamlEntry(start, lead, None, self.node(event, lead))
            node.entries.append(entry)
            node.linked |= entry.node.linked
            position = entry.node.end
        # The mark that ends a block lies beyond the comments which follow it.
        bracketed = event.end_mark.index > event.start_mark.index
        node.end = event.end_mark.index if bracketed else position
        if is_mapping:
            values = ((name, child.value) for name, child in node.children().items())
            node.value = {name: value for name, value in values if value is not None}
        else:
            node.value = [entry.node.value for entry in node.entries]
