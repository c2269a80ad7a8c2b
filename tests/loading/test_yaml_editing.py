"""What an edit does to the text of a file, by example."""

from pathlib import Path

import pytest

from feedersim.files.errors import InputError
from feedersim.loading.yaml_document import parse_document
from feedersim.loading.yaml_editing import as_written, with_data


def read(text):
    return as_written(parse_document(text, "file", Path()).data)


def edited(text, changes):
    """`changes` has dotted paths as its keys, and None removes a key."""
    data = read(text)
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        holder = data
        for key in parents:
            holder = holder[key]
        holder[last] = value
    return with_data(text, data)


def test_plain_data_takes_the_form_that_the_reader_gives():
    data = {1: (300.0, 0.15, 7, True, None), "gone": None, "name": "Pe\u0301cs\xa0A", "big": 1e22}
    expected = {"1": ["300", "0.15", "7", "true", None], "name": "Pécs A", "big": "1e+22"}
    assert as_written(data) == expected


SCALARS = [
    ("a:   1   # why\n\nb: 2", {"a": 0.25}, "a:   0.25   # why\n\nb: 2"),
    ("a: {b: 1, # x\n    c: 2}\n", {"a.c": 3}, "a: {b: 1, # x\n    c: 3}\n"),
    ("a: '1'\nb: \"x\"\n", {"a": 2, "b": "y"}, "a: '2'\nb: \"y\"\n"),
    ("a:  # later\nb: ~\n", {"a": 1}, "a: 1  # later\nb: ~\n"),
    ("a:  # 20\xa0kV\n", {"a": 1}, "a: 1  # 20\xa0kV\n"),
    ("a: [1, 1, 2]\n", {"a.1": 2}, "a: [1, 2, 2]\n"),
    ("a: | # x\n  one\nb: 1\n", {"a": "one\ntwo\n"}, "a: | # x\n  one\n  two\nb: 1\n"),
    ("a: >-\n  one\n", {"a": "one\ntwo"}, "a: >-\n  one\n\n  two\n"),
    ("e\u0301:\xa0[z\u030c😀, 1]\n", {"é.1": 2}, "e\u0301:\xa0[z\u030c😀, 2]\n"),
    ("\ufeffa: 1\r\nb: 2\nc: 3\r\n", {"c": 4, "d": 5}, "\ufeffa: 1\r\nb: 2\nc: 4\r\nd: 5\r\n"),
    ("a: x\n", {"a": "null", "b": "R: #1", "c": "1\n2"}, "a: 'null'\nb: 'R: #1'\nc: \"1\\n2\"\n"),
]
ADDITIONS = [
    ("a:\n  b: 1 # x\n\n# on c\nc: 2\n", {"a.d": 3}, "a:\n  b: 1 # x\n  d: 3\n\n# on c\nc: 2\n"),
    ("a: {b: 1}  # x\n", {"a.c": [1, 2]}, "a: {b: 1, c: [1, 2]}  # x\n"),
    ("a: {\n  b: 1  # x\n}\n", {"a.c": 2}, "a: {\n  b: 1,  # x\n  c: 2\n}\n"),
    ("R:\n    k: 1\n", {"S": {"k": 2}}, "R:\n    k: 1\nS:\n    k: 2\n"),
    ("R: {s: {k: 1}}\n", {"S": {"s": {"k": 2}}}, "R: {s: {k: 1}}\nS: {s: {k: 2}}\n"),
    ("a: 1\n\nb: 2\n", {"c": 3}, "a: 1\n\nb: 2\n\nc: 3\n"),
    ("d: {}  # x\n", {"d.R": {"s": {"k": 1}}}, "d:  # x\n  R:\n    s: {k: 1}\n"),
    ("a:\n# on 2\n- 2\n", {"a": [1, 2, 3]}, "a:\n- 1\n# on 2\n- 2\n- 3\n"),
    ("a: [1,2]\n", {"a": [1, 2, 3]}, "a: [1,2,3]\n"),
]
REMOVALS = [
    ("a: 1 # a\nb: 2 # b\n# on c\nc: 3\n", {"b": None}, "a: 1 # a\n# on c\nc: 3\n"),
    ("a: 1\n\nb:\n  c: 2\n\nd: 3\n", {"b": None}, "a: 1\n\nd: 3\n"),
    ("a: {b: 1, c: 2, d: 3}\n", {"a.b": None, "a.d": None}, "a: {c: 2}\n"),
    ("a: {b: 1, # b\n    c: 2}\n", {"a.c": None}, "a: {b: 1 # b\n    }\n"),
    ("a: {b: 1,\n    c: 2}\n", {"a.c": None}, "a: {b: 1}\n"),
    ("a: {b: 1, # b\n    c: 2, d: 3} # d\n", {"a.c": None}, "a: {b: 1, # b\n    d: 3} # d\n"),
    (
        "a: {b: 1,\n    c: 2, d: 3, # x\n    e: 4}\n",
        {"a.d": None},
        "a: {b: 1,\n    c: 2, # x\n    e: 4}\n",
    ),
    ("a:\n- b: 1\n  c: 2 # c\n", {"a.0.b": None}, "a:\n- c: 2 # c\n"),
    ("a: # x\n  b: 1\nc: 2\n", {"a.b": None}, "a: {} # x\nc: 2\n"),
    ("a:\n- 1 # one\n- 2 # two\n", {"a": [2]}, "a:\n- 2 # two\n"),
    ("a:\n- 1 # one\n- 2 # two\n", {"a": [2, 1]}, "a:\n- 2 # two\n- 1 # one\n"),
    (
        "a:\n- {k: 1, v: 1} # one\n- {k: 2, v: 2} # two\n",
        {"a": [{"k": 2, "v": 3}]},
        "a:\n- {k: 2, v: 3} # two\n",
    ),
    ("R:\n  k: 1 # x\nb: 2\n", {"R": None, "S": {"k": 1}}, "S:\n  k: 1 # x\nb: 2\n"),
]
SHARED = "A: &s {x: 1, y: 2}\nB: *s # b\nC: *s\n"
MERGED = "A:\n  <<: &s {x: 1, y: 2}\nB: {<<: *s, z: 3}\n"
ANCHORS = [
    (SHARED, {"B.x": 5}, "A: &s {x: 1, y: 2}\nB: {<<: *s, x: 5} # b\nC: *s\n"),
    (SHARED, {"A.x": 5}, "A: {x: 5, y: 2}\nB: &s {x: 1, y: 2} # b\nC: *s\n"),
    (SHARED, {"A": None}, "B: &s {x: 1, y: 2} # b\nC: *s\n"),
    (SHARED, {"B.x": None}, "A: &s {x: 1, y: 2}\nB: {y: 2} # b\nC: *s\n"),
    (SHARED, {"A.x": 5, "B.x": 5, "C.x": 5}, "A: &s {x: 5, y: 2}\nB: *s # b\nC: *s\n"),
    (MERGED, {"A.x": 5}, "A:\n  <<: &s {x: 1, y: 2}\n  x: 5\nB: {<<: *s, z: 3}\n"),
    (MERGED, {"B.x": 5}, "A:\n  <<: &s {x: 1, y: 2}\nB: {<<: *s, z: 3, x: 5}\n"),
    (MERGED, {"B.x": None}, "A:\n  <<: &s {x: 1, y: 2}\nB: {z: 3, y: 2}\n"),
    (MERGED, {"A": None}, "B: {<<: &s {x: 1, y: 2}, z: 3}\n"),
    ("A: &s {x: 1}\nB: {<<: *s}\n", {"A.x": 5}, "A: {x: 5}\nB: {<<: &s {x: 1}}\n"),
    ("A: &s {x: 1}\nB: {<<: *s, x: 2}\n", {"A.x": 5}, "A: &s {x: 5}\nB: {<<: *s, x: 2}\n"),
    (
        "c:\n- <<: &s {x: 1, y: 2}\n- <<: *s\n",
        {"c.1.x": None},
        "c:\n- <<: &s {x: 1, y: 2}\n-\n  y: 2\n",
    ),
    (
        "A: &s\n  p: {x: 1}\n  q: {x: 2}\nB: *s\n",
        {"B.q.x": 5},
        "A: &s\n  p: {x: 1}\n  q: {x: 2}\nB:\n  <<: *s\n  q: {x: 5}\n",
    ),
]
JSON = [
    ('{"a":1,"b":"12"}', {"a": "2.5", "b": "13"}, '{"a":2.5,"b":"13"}'),
    ('{"a": "x"}', {"a": 2, "b": True, "c": "007"}, '{"a": 2, "b": true, "c": "007"}'),
    (
        '{\n\t"a": 1,\n\t"b": 2\n}\n',
        {"b": None, "c": {"d": [1, 2]}},
        '{\n\t"a": 1,\n\t"c": {\n\t\t"d": [1, 2]\n\t}\n}\n',
    ),
]


@pytest.mark.parametrize(
    ("before", "changes", "after"), SCALARS + ADDITIONS + REMOVALS + ANCHORS + JSON
)
def test_an_edit_changes_no_more_than_it_must(before, changes, after):
    assert edited(before, changes) == after


def test_empty_text_gives_a_file_like_the_shipped_ones():
    stages = {"phase": {"function": "overcurrent", "pickup_a": 300.0}}
    data = {"format": 1, "devices": {"R": {"ct": (600, 1), "stages": stages}}, "links": [{"a": 1}]}
    assert with_data("", data) == (
        "format: 1\n"
        "devices:\n"
        "  R:\n"
        "    ct: [600, 1]\n"
        "    stages:\n"
        "      phase: {function: overcurrent, pickup_a: 300}\n"
        "links:\n"
        "  - {a: 1}\n"
    )


def test_a_long_value_that_takes_the_place_of_an_alias_is_wrapped():
    x, y = "x" * 50, "y" * 50
    text = edited(f"A: &s\n  p: {x}\n  q: {y}\nB: {{s: *s}}\n", {"A": None})
    assert text == f"B: {{s: &s {{p: {x},\n           q: {y}}}}}\n"


def test_data_that_would_read_differently_is_refused():
    with pytest.raises(InputError, match=r"a\.yaml: this change cannot be written"):
        with_data("a: 1\n", {"a": 1, "<<": {"b": 2}}, "a.yaml")


def test_a_file_that_holds_a_list_is_not_overwritten():
    with pytest.raises(InputError, match="holds no keys"):
        with_data("- 1\n", {"a": 1})


def test_one_bus_of_two_thousand_changes_alone():
    text = "buses:\n" + "".join(f"  B{n}: {{kv: 20}}  # {n}\n" for n in range(2000))
    assert edited(text, {"buses.B999.kv": 10}) == text.replace("B999: {kv: 20", "B999: {kv: 10")
