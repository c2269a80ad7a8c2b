"""Random edits of the shipped files, and of layouts that nobody would ship."""

import json
import re
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from feedersim.loading.yaml_document import parse_document
from feedersim.loading.yaml_editing import as_written, with_data
from tests.builders import ROOT

SHIPPED = [path.read_text("utf-8") for path in sorted((ROOT / "configs").glob("*.yaml"))]
NESTED = {"a": {"b": [1, 2.5, {"c": True}], "d": "x", "e": {}}, "f": [], "g": None}
ODD = [
    "",
    "# only a comment",
    "---\n# c1\na:   1   # c2\n\n\nb:\n    c: 'x'\n    d:\n    - 1  # c3\n    # c4\n    -\n...\n",
    "a: {b: 1,  # c1\n    # c2\n    c: [1,  # c3\n        2],\n    d: , e}  # c4\nf: [x: 1, y]\n",
    "a: {\n  b: 1,  # c1\n  c: {d: 2},\n}\ne: [ 1 , 2 ]\nf: {  # c2\n }",
    "a:\n  - b: 1  # c1\n    # c2\n    c: 2\n  - - 1\n    - 2\n  -   # c3\n    d: 3\n  - e: 1\n",
    "a: |  # c1\n  x\n\n  y\n\nb: >-\n  x\n  y\nc: x\n  y\nd: !!str 1\ne: |\n  z",
    "a: &a  # c1\n  b: &b {c: 1, d: &d 2}\n  e: &e [1, *d]\nf: *a  # c2\ng: [*a, *b]\nh: *e\n",
    "a: &a {x: 1, y: 2}\nb: &b {y: 3}\nc: &c\n  <<: [*a, *b]  # c1\n  z: ~\nd: {<<: *c, w: 1}\n",
    "a:\n  <<: &m\n    x: 1  # c1\n    y: {z: 2}\n  w: 3\nb: {<<: *m, x: 2}\nc:\n- <<: *m\n- *m\n",
    "a: &x 1\nb: *x\nc: &x {k: 1}\nd: *x\ne: &n\nf: *n\ng:\n- &i\n  k: 1\n- *i\n",
    "  Pe\u0301cs:\xa0{z\u030c: e\u0301😀, b: 1}  # c1\r\n  b:\r\n  \xa0 c: 2\r\n",
    json.dumps(NESTED),
    json.dumps(NESTED, indent="\t") + "\n",
    json.dumps(NESTED, separators=(",", ":")),
]

NAMES = st.sampled_from(["null", "~", "", " a", "a: b", "a #b", "x", "y", "*a", "-", "007"])
TEXTS = NAMES | st.text(
    ":#{},[]*&!|>'\"%@?-\\ \n\t\r\x00\x85\xa0\u2028\u0303\ufeffnž😀.1", max_size=6
)
SCALARS = TEXTS | st.floats() | st.integers(-9, 999) | st.booleans()
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner | st.none(), max_size=3) | st.dictionaries(TEXTS, inner, max_size=3)
    ),
    max_leaves=5,
)
PICK = st.integers(0, 9999)
ACTIONS = st.sampled_from(["set", "add", "remove", "move"])
EDITS = st.lists(st.tuples(ACTIONS, PICK, PICK, TEXTS, VALUES), min_size=1, max_size=4)


def read(text):
    return as_written(parse_document(text, "file", Path()).data) or {}


def containers(value):
    if isinstance(value, dict | list):
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from containers(item)


def keys_of(holder):
    return list(holder) if isinstance(holder, dict) else list(range(len(holder)))


def apply(data, action, where, which, name, value):
    holders = list(containers(data))
    holder = holders[where % len(holders)]
    if action != "add" and holder:
        key = keys_of(holder)[which % len(holder)]
        if action == "set":
            holder[key] = value
            return
        value = holder.pop(key)
        if action == "remove":
            return
    if isinstance(holder, dict):
        holder[name] = value
    else:
        holder.insert(where % (len(holder) + 1), value)


def test_unchanged_data_gives_the_same_text():
    for text in filter(read, SHIPPED + ODD):
        assert with_data(text, read(text)) == text


@settings(max_examples=120)
@given(st.sampled_from(ODD) | st.sampled_from(SHIPPED), EDITS)
def test_the_result_of_any_edits_reads_as_the_data(text, edits):
    data = read(text)
    for edit in edits:
        apply(data, *edit)
    result = with_data(text, data)
    assert read(result) == as_written(data)
    if text.startswith("{"):
        json.loads(result)


@settings(max_examples=60)
@given(st.sampled_from(ODD) | st.sampled_from(SHIPPED), PICK, PICK, SCALARS, VALUES)
def test_comments_survive_changed_scalars_and_new_keys(text, where, which, scalar, value):
    data = read(text)
    holders = list(containers(data))
    scalars = [(h, key) for h in holders for key in keys_of(h) if isinstance(h[key], str)]
    if scalars:
        holder, key = scalars[which % len(scalars)]
        holder[key] = scalar
    apply(data, "add", where, which, "brand_new", value)
    result = with_data(text, data)
    assert [note for note in re.findall(r"# [^\r\n]*", text) if note not in result] == []
