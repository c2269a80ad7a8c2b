"""Changing the data of a YAML or JSON text, and as few of its characters as can be.

The tree of the text is walked beside the new data, in the order of the file, so it is always known
what each anchor will hold. An alias stays wherever that is the wanted value. If an edit changes
an anchored value that others still need, the anchor moves to the first of them.
"""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path, PurePath
from typing import Any

from feedersim.files.errors import InputError, input_error
from feedersim.loading.list_pairing import paired_items
from feedersim.loading.yaml_document import normalised, parse_document
from feedersim.loading.yaml_nodes import MERGE_KEY, YamlEntry, YamlNode, parse_nodes
from feedersim.loading.yaml_splicing import NewEntry, Splice, YamlSplicer
from feedersim.loading.yaml_style import JSON_LITERAL, Verbatim, YamlStyle, is_json


def as_written(value: Any) -> Any:
    """Plain data as the reader would give it: scalars as text, and no keys that are None."""
    return _as_text(value, str)


def _as_text(value: Any, literal: Callable[[str], str]) -> Any:
    if isinstance(value, Enum):
        value = value.value
    if value is None:
        return None
    if isinstance(value, str):
        return normalised(value)
    if isinstance(value, Mapping):
        given = ((key, item) for key, item in value.items() if item is not None)
        return {str(as_written(key)): _as_text(item, literal) for key, item in given}
    if isinstance(value, list | tuple):
        return [_as_text(item, literal) for item in value]
    if isinstance(value, PurePath):
        return normalised(value.as_posix())
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        value = int(value)
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return literal(text) if JSON_LITERAL.fullmatch(text) else text


def with_data(text: str, data: Mapping[str, Any], file: str = "") -> str:
    """The text, changed so that it reads as `data`. `file` is its name in messages."""
    mark = "\ufeff" if text.startswith("\ufeff") else ""
    old = text.removeprefix(mark)
    wanted = _as_text(data, Verbatim)
    if as_written(parse_document(old, file, Path()).data) == wanted:
        return text
    endings = Counter(re.findall(r"\r\n?|\n", old))
    ending = max(endings, key=endings.__getitem__, default="\n")
    unfinished = bool(old) and not old.endswith(("\n", "\r"))
    whole = old + ending if unfinished else old
    new = _spliced(whole, _splices(re.sub(r"\r\n?", "\n", whole), wanted, file), ending)
    # The last line stays without its end, unless that is a part of a value.
    for each in [new.removesuffix(ending), new] if unfinished else [new]:
        if _reads_as(each, wanted, file) and (is_json(each) or not is_json(old)):
            return mark + each
    raise input_error(
        file,
        "this change cannot be written without changing other values; make it in a text editor",
    )


def _reads_as(text: str, wanted: Any, file: str) -> bool:
    try:
        return bool(as_written(parse_document(text, file, Path()).data) == wanted)
    except InputError:
        return False


def _spliced(text: str, splices: list[Splice], ending: str) -> str:
    """The splices count a line end as one character, and in the text it may be two."""
    doubles = [match.start() - count for count, match in enumerate(re.finditer("\r\n", text))]
    parts, done = [], 0
    for start, end, new in sorted(splices, key=lambda splice: splice[:2]):
        parts += [text[done : start + bisect_left(doubles, start)], new.replace("\n", ending)]
        done = max(done, end + bisect_left(doubles, end))
    return "".join(parts) + text[done:]


def _splices(text: str, wanted: dict[str, Any], file: str) -> list[Splice]:
    root = parse_nodes(text)
    if root is None:
        null = re.search(r"(?m)^(?:--- +)?(~|null|Null|NULL)(?=\s)", text)
        last = re.search(r"(?m)^\.\.\.\s|\Z", text)
        at = last.start() if last else len(text)
        fresh = Splice(at, at, YamlStyle(text).block(wanted, None, "") or "{}\n")
        return [Splice(*null.span(1), ""), fresh] if null else [fresh]
    if not isinstance(root.value, dict):
        raise input_error(file, "the file holds no keys with values, so it cannot be edited")
    # No-break spaces indent like any others, but a comment that has to move keeps its own.
    text = re.sub("(#.*)|\N{NO-BREAK SPACE}", lambda match: match[1] or " ", text)
    style = YamlStyle.of(text, root)
    if style.json and not root.entries:
        return [Splice(root.start, root.end, style.flow(wanted, None, ""))]
    if root.is_block and not wanted:
        return [Splice(root.start, root.end, "{}")]
    moving: set[YamlNode] = set()
    while True:
        editor = _Editor(YamlSplicer(text, style), moving)
        editor.edit_mapping(root, wanted)
        if editor.still_needed <= moving:
            return editor.splicer.splices
        moving = moving | editor.still_needed


@dataclass(slots=True)
class _Editor:
    splicer: YamlSplicer
    moving: set[YamlNode]  # these lose their anchor if they change
    still_needed: set[YamlNode] = field(default_factory=set)  # changed, but wanted as they were
    anchors: dict[str | None, Any] = field(default_factory=dict)

    def _edit(self, entry: YamlEntry, in_flow: bool, wanted: Any) -> None:
        node = entry.node
        if node.target:
            self._edit_alias(entry, node.target, in_flow, wanted)
            return
        same = node.value == wanted
        if same and not node.linked:
            return
        anchor = node.anchor if same or node not in self.moving else None
        if not self._edit_within(node, in_flow, wanted):
            self.splicer.replace(entry, in_flow, wanted, anchor)
        elif anchor != node.anchor:
            self.splicer.drop_anchor(node)
        if anchor:
            self.anchors[anchor] = wanted

    def _edit_within(self, node: YamlNode, in_flow: bool, wanted: Any) -> bool:
        """False if the value has to be written anew as a whole."""
        if not node.entries and node.value == wanted:
            return True
        if isinstance(node.value, str) and isinstance(wanted, str):
            return self.splicer.set_scalar(node, wanted, in_flow)
        if type(node.value) is not type(wanted):
            return False
        text = self.splicer.text
        if not node.entries and "#" not in text[node.body : node.end]:
            return False
        if node.is_block and not wanted:
            return False
        # The first entry may share its line with a dash, or lack braces as in [a: 1].
        crowded = node.is_block and not self.splicer.begins_line(node.entries[0].start)
        if isinstance(wanted, list):
            pairs = paired_items(node.value, wanted)
            if crowded and pairs.get(0) != 0:
                return False
            self._edit_list(node, wanted, pairs)
            return True
        if node.flow and text[node.body] != "{" and node.value.keys() != wanted.keys():
            return False
        if crowded and not any(entry.name in wanted for entry in node.entries) and not node.merge:
            return False
        self.edit_mapping(node, wanted)
        return True

    def _edit_alias(self, entry: YamlEntry, target: YamlNode, in_flow: bool, wanted: Any) -> None:
        name = target.anchor
        if name in self.anchors and self.anchors[name] == wanted:
            return
        unchanged = target.value == wanted
        if unchanged:
            self.still_needed.add(target)
        inherits_anchor = unchanged and name not in self.anchors
        value = self._with_aliases(target, wanted)
        self.splicer.replace(entry, in_flow, value, name if inherits_anchor else None)
        if inherits_anchor:
            self.anchors[name] = wanted

    def _with_aliases(self, source: YamlNode | None, wanted: Any) -> Any:
        """A value that came from `source`, with aliases for what it still has in common."""
        if source is None:
            return wanted
        source = source.resolved
        if source.anchor in self.anchors and self.anchors[source.anchor] == wanted:
            return Verbatim(f"*{source.anchor}")
        if isinstance(wanted, list) and isinstance(source.value, list):
            items = {
                new: source.entries[old].node
                for old, new in paired_items(source.value, wanted).items()
            }
            return [self._with_aliases(items.get(at), item) for at, item in enumerate(wanted)]
        if not isinstance(wanted, dict):
            return wanted
        merged, own = {}, wanted
        for parent in [source, *(source.merge.parents if source.merge else ())]:
            name = parent.resolved.anchor
            base = self.anchors.get(name)
            if isinstance(base, dict) and base.keys() <= wanted.keys():
                differing = {key: item for key, item in wanted.items() if base.get(key) != item}
                if len(differing) < len(own):
                    merged, own = {MERGE_KEY: Verbatim(f"*{name}")}, differing
        children = source.children()
        return merged | {key: self._with_aliases(children.get(key), own[key]) for key in own}

    def _edit_list(self, node: YamlNode, wanted: list[Any], pairs: dict[int, int]) -> None:
        added: dict[int, list[NewEntry]] = {}
        origins = {new: old for old, new in pairs.items()}
        following = 0
        for index, item in enumerate(wanted):
            if index in origins:
                self._edit(node.entries[origins[index]], node.flow, item)
                following = origins[index] + 1
            else:
                added.setdefault(following, []).append(NewEntry(None, item))
        self.splicer.rearrange(node, set(range(len(node.entries))) - pairs.keys(), added)

    def edit_mapping(self, node: YamlNode, wanted: dict[str, Any]) -> None:
        merge = node.merge
        own = {entry.name: entry for entry in node.entries if entry is not merge}
        fresh = [key for key in wanted if key not in own and key not in node.value]
        inherited: dict[str, Any] = {}
        written, removed = set(own), set()
        for index, entry in enumerate(node.entries):
            old = entry.node.value
            if entry is merge:
                if (found := self._edit_merge(entry, node.flow, own, wanted)) is None:
                    removed.add(index)
                inherited = found or {}
            elif entry.name in wanted or own[entry.name].node.value is None:
                # Of a key that is given twice, the last one counts.
                value = wanted.get(entry.name) if entry is own[entry.name] else old
                self._edit(entry, node.flow, value)
            elif entry.key and (name := _new_name(old, fresh, wanted)) is not None:
                key = self.splicer.style.key(name, node.flow, entry.key)
                self.splicer.put(entry.key.body, entry.key.end, key)
                self._edit(entry, node.flow, old)
                fresh.remove(name)
                written.add(name)
            else:
                removed.add(index)
        children = node.children()
        added = [
            NewEntry(key, self._with_aliases(source, item), source and source.resolved)
            for key, item in wanted.items()
            if key not in written and inherited.get(key) != item
            for source in [children.get(key)]
        ]
        self.splicer.rearrange(node, removed, {len(node.entries): added} if added else {})

    def _edit_merge(
        self, merge: YamlEntry, in_flow: bool, own: dict[str, YamlEntry], wanted: dict[str, Any]
    ) -> dict[str, Any] | None:
        """What `<<` will bring in, or None if it has to go because it brings an unwanted key."""
        allowed = wanted.keys() | {key for key in own if own[key].node.value is None}
        listed = isinstance(merge.node.value, list) and not merge.node.target
        entries = merge.node.entries if listed else [merge]
        if merge.node.anchor and listed:
            return None
        for target in filter(None, (entry.node.target for entry in entries)):
            held = self.anchors.get(target.anchor, target.value)
            if not (isinstance(held, dict) and isinstance(target.value, dict)):
                return None
            keys = (held.keys() | target.value.keys()) - own.keys()
            if any(held.get(key) != target.value.get(key) == wanted.get(key) for key in keys):
                self.still_needed.add(target)
            if not held.keys() <= allowed:
                return None
        inherited: dict[str, Any] = {}
        for entry in entries:
            parent = entry.node
            value = parent.value
            if parent.target:
                value = self.anchors.get(parent.target.anchor, value)
            elif parent not in self.moving or not value.keys() <= allowed:
                hidden = own.keys() | inherited.keys()
                kept = (key for key in value if key in allowed)
                value = {key: value[key] if key in hidden else wanted[key] for key in kept}
            self._edit(entry, merge.node.flow if listed else in_flow, value)
            inherited = {**value, **inherited}
        return inherited


def _new_name(old: Any, fresh: list[str], wanted: dict[str, Any]) -> str | None:
    """A mapping that comes back under another key was renamed, and keeps its place and comments."""
    if not (old and isinstance(old, dict)):
        return None
    return next((key for key in fresh if wanted[key] == old), None)
