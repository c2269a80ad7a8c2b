import io
import json
import stat
import struct
import zipfile

import pytest

import feedersim
from feedersim.exchange.networks import uploads
from feedersim.exchange.networks.tables import sheets
from feedersim.exchange.networks.uploads import import_choices, store_upload
from feedersim.files import archives
from feedersim.files.confinement import confined_to
from feedersim.files.errors import InputError

pytestmark = pytest.mark.filterwarnings(
    "ignore::feedersim.InputWarning", "ignore:Duplicate name:UserWarning"
)

LINES = "from,to,r_ohm,x_ohm\na,b,1,1\n"
CIRCUIT = "new circuit.c basekv=20 bus1=a\n"
LINE = "new line.ab bus1=a bus2=b\n"
_FLAGS, _SIZE = 8, 24  # places in an entry of the central directory


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "uploads" / "one"


def zipped(*entries, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in entries:
            archive.writestr(name, data)
    return content.getvalue()


def with_last_entry_stating(content, place, form, value):
    changed = bytearray(content)
    struct.pack_into(form, changed, content.rindex(b"PK\x01\x02") + place, value)
    return bytes(changed)


def assert_refused(folder, name, content, message):
    with pytest.raises(InputError, match=message):
        store_upload(folder, name, content)
    assert not list(folder.parents[1].iterdir())


def choices_in(folder, files):
    store_upload(folder, "model.zip", zipped(*files.items()))
    return [[p.relative_to(folder).as_posix() for p in each] for each in import_choices(folder)]


def test_a_file_is_stored_but_never_over_another(folder):
    assert store_upload(folder, "Réseau 1.CSV", b"first") == [folder / "Réseau 1.CSV"]
    with pytest.raises(InputError, match="exists already"):
        store_upload(folder, "Réseau 1.CSV", b"second")
    with pytest.raises(InputError, match="exists already"):
        store_upload(folder, "a.zip", zipped(("sub/a.csv", ""), ("Réseau 1.CSV", "third")))
    assert [path.read_bytes() for path in folder.iterdir()] == [b"first"]


@pytest.mark.parametrize(
    "name",
    ["", "..", "../a.csv", "a/b.csv", "a\\b.csv", "C:a.csv", ".a.csv", "a\0.csv", "NUL.csv"],
)
def test_a_name_must_be_a_plain_one(folder, name):
    assert_refused(folder, name, b"", "not a plain file name")


def test_other_kinds_and_larger_files_are_refused(folder, monkeypatch):
    assert_refused(folder, "a.py", b"", "this kind of file is not read")
    monkeypatch.setattr(uploads, "MAX_UPLOAD_BYTES", 4)
    assert_refused(folder, "a.csv", b"12345", "larger than the limit")


def test_an_archive_is_unpacked_without_what_is_hidden(folder):
    names = ("m/", "./m/č.dss", "__MACOSX/m/a.dss", "m/.git/config", "m/~$a.xlsx")
    written = store_upload(folder, "a.ZIP", zipped(*((name, "text") for name in names)))
    assert written == [folder / "m/č.dss"]
    assert sorted(folder.rglob("*")) == [folder / "m", *written]
    assert written[0].read_text() == "text"


def test_a_name_in_utf8_is_understood_without_its_flag(folder):
    content = with_last_entry_stating(zipped(("č.dss", "")), _FLAGS, "<H", 0)
    content = content[:6] + b"\0\0" + content[8:]
    assert store_upload(folder, "a.zip", content) == [folder / "č.dss"]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("../b.csv", "leads outside"),
        (".hidden/../../b.csv", "leads outside"),
        ("{tmp}/b.csv", "leads outside"),
        ("C:/b.csv", "leads outside"),
        ("..\\b.csv", "backslash"),
        ("b.csv:stream", "plain file name"),
        ("m/a.csv", "twice"),
        ("M/./A.csv", "twice"),
        ("m/a.csv/b.csv", "exists already"),
        ("d/" * 40 + "b.csv", "folders deep"),
    ],
)
def test_one_bad_entry_refuses_the_whole_archive(folder, tmp_path, entry, message):
    content = zipped(("m/a.csv", LINES), (entry.format(tmp=tmp_path), LINES))
    assert_refused(folder, "a.zip", content, message)


def test_links_passwords_and_unusual_methods_are_refused(folder):
    link = zipfile.ZipInfo("b.csv")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    assert_refused(folder, "a.zip", zipped((link, "../outside")), "is a link")
    locked = with_last_entry_stating(zipped(("a.csv", ""), ("b.csv", "")), _FLAGS, "<H", 1)
    assert_refused(folder, "a.zip", locked, "is encrypted")
    assert_refused(folder, "a.zip", zipped(("a.csv", ""), method=zipfile.ZIP_BZIP2), "method")


def test_a_damaged_or_empty_archive_is_named_as_such(folder):
    content = zipped(("a.csv", "first"), ("b.csv", "second"), method=zipfile.ZIP_STORED)
    assert_refused(folder, "a.zip", content[:-30], "no zip archive, or is damaged")
    assert_refused(folder, "a.zip", content.replace(b"second", b"secant"), "'b.csv' in it is dam")
    assert_refused(folder, "a.zip", zipped((".a", "")), "holds no files")


def test_entries_and_real_bytes_are_counted(folder, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_UNPACKED_BYTES", 2**20)
    content = zipped(("a.csv", bytes(600_000)), ("b.csv", bytes(600_000)))
    assert_refused(folder, "a.zip", with_last_entry_stating(content, _SIZE, "<I", 1), "of 1 MiB")
    monkeypatch.setattr(archives, "MAX_ENTRIES", 1)
    assert_refused(folder, "a.zip", content, "more than 1 entries")


def test_a_workbook_that_understates_its_size_is_not_unpacked(folder, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_FILE_BYTES", 2**20)
    content = with_last_entry_stating(zipped(("[Content_Types].xml", bytes(2**21))), _SIZE, "<I", 1)
    with pytest.raises(InputError, match="unpacked, it is larger than the limit"):
        feedersim.import_network(store_upload(folder, "a.xlsx", content))


def test_nothing_is_stored_or_found_through_a_link(folder, tmp_path):
    folder.mkdir(parents=True)
    (outside := tmp_path / "outside").mkdir()
    (outside / "lines.csv").write_text(LINES)
    (folder / "door").symlink_to(outside)
    (folder / "lines.csv").symlink_to(outside / "lines.csv")
    with pytest.raises(InputError, match="leads outside"):
        store_upload(folder, "a.zip", zipped(("door/a.csv", "")))
    with confined_to(folder), pytest.raises(InputError, match="leads outside"):
        store_upload(outside, "a.csv", b"")
    assert import_choices(folder) == []
    assert [path.name for path in outside.iterdir()] == ["lines.csv"]


def test_the_whole_model_comes_before_its_studies_and_its_parts(folder):
    files = {
        "a_run.dss": "cd m\nCompile (Whole.dss)\nnew load.more bus1=b\n",
        "m/b_source.dss": CIRCUIT,
        "m/lines.dss": f"! {CIRCUIT}/*\n{CIRCUIT}*/\n{LINE}redirect lines.dss\n",
        "m/whole.dss": "Redirect B_SOURCE\nred lines.dss\nredirect missing.dss\n",
    }
    assert choices_in(folder, files) == [["m/whole.dss"], ["a_run.dss"], ["m/b_source.dss"]]


def test_side_files_and_other_json_are_no_choices(folder):
    buses = json.dumps({"columns": ["vn_kv"], "index": [0], "data": [[20]]})
    files = {
        "a.dss": f"{CIRCUIT}new loadshape.s mult=(file=Shape.csv)\n",
        "shape.csv": "bus,kw\n1,2\n",
        "xy.csv": "a,1,2\n",
        "lines.csv": LINES,
        "net.json": json.dumps({"bus": {"_class": "DataFrame", "_object": buses}}),
        "other.json": "[]",
    }
    assert choices_in(folder, files) == [["a.dss"], ["net.json"], ["lines.csv"]]


def test_tables_go_together_whether_or_not_they_are_understood(folder):
    files = {"a.csv": LINES, "b/c.csv": "Ort;Wert\n", "read me.txt": ""}
    assert choices_in(folder, files) == [["a.csv", "b/c.csv"]]


def test_the_zipped_ieee_123_bus_feeder_imports_by_its_first_choice(folder, shared_data):
    pytest.importorskip("opendssdirect")
    own = ("Master.dss", "Switches.dss", "Loads.DSS", "Regulators.DSS")
    names = ["IEEELineCodes.DSS", "123Bus/IEEELineCodes.DSS", "13Bus/IEEE13Node_BusXY.csv"]
    names += [f"123Bus/IEEE123{name}" for name in own]
    files = {name: shared_data(f"opendss/IEEETestCases/{name}").read_bytes() for name in names}
    folder.mkdir(parents=True)
    with confined_to(folder):
        first, second = choices_in(folder, files)
        assert (first, second) == (["123Bus/IEEE123Master.dss"], ["123Bus/IEEE123Switches.dss"])
        assert feedersim.import_network(folder / first[0]).counts["loads"] == 91
