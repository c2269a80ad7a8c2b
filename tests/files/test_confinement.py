import os
import shutil
import sys
from pathlib import Path

import pytest

import feedersim
from feedersim.exchange.records.record_files import read_files
from feedersim.files.confinement import check_inside, confined_to, scratch_folder
from feedersim.files.errors import InputError
from feedersim.files.reading import why_unreadable
from feedersim.files.writing import check_outputs, write_file, write_with_backups
from tests.builders import ROOT

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege there"),
    pytest.mark.filterwarnings("ignore::feedersim.InputWarning"),
]

OUTSIDE = "leads outside the folder"
CIRCUIT = "new circuit.c basekv=20 bus1=a\nnew line.ab bus1=a bus2=b length=1 units=km\n"


@pytest.fixture
def outside(tmp_path):
    (path := tmp_path / "outside").mkdir()
    return path


@pytest.fixture
def folder(tmp_path, outside):
    (path := tmp_path / "réseau č 1").mkdir()
    (path / "door").symlink_to(outside)
    return path


def refusal(folder, action):
    with confined_to(folder), pytest.raises(InputError, match=OUTSIDE) as error:
        action()
    return str(error.value)


def assert_refused_blindly(folder, target, action):
    """Alike whether the target, only a neighbour, or not even their folder exists."""
    target.write_text("1\n")
    with_file = refusal(folder, action)
    target.rename(target.with_stem(f"{target.stem}2"))
    with_neighbour = refusal(folder, action)
    shutil.rmtree(target.parent)
    assert with_file == with_neighbour == refusal(folder, action)
    return with_file


@pytest.mark.parametrize(
    "name", ["..", "../outside/a", "door/a", "door/../a", "../réseau č 12/a", "loop/a", "a\0"]
)
def test_a_path_that_leaves_is_refused_only_within_the_block(folder, name):
    (folder / "loop").symlink_to("loop")
    refusal(folder, lambda: check_inside(folder / name))
    check_inside(folder / name)


def test_a_detour_through_another_folder_does_not_show_that_it_exists(folder, outside):
    (folder / "a").touch()
    detour = folder / "../outside/.." / folder.name / "a"
    assert_refused_blindly(folder, outside / "b", lambda: check_inside(detour))


def test_the_folder_may_be_reached_by_a_link_or_from_the_current_one(folder, outside, monkeypatch):
    (folder / "a").touch()
    (folder / "b").symlink_to("a")
    (outside / "alias").symlink_to(folder)
    monkeypatch.chdir(outside)
    with confined_to(Path("alias")):
        for path in (Path("alias/a"), folder / "b", Path("..", folder.name, "a")):
            assert why_unreadable(path) is None
        assert "did you mean 'a'" in why_unreadable(folder / "aa")


def test_a_link_that_leads_in_does_not_open_the_folder_around_it(folder, tmp_path):
    (tmp_path / "secret1").symlink_to(folder / "missing")
    with confined_to(folder):
        assert "did you mean" not in why_unreadable(tmp_path / "secret1")
    refusal(folder, lambda: write_file(tmp_path / "secret1", "text"))
    refusal(folder, lambda: write_with_backups({tmp_path / "secret1": b"text"}, []))


def test_scratch_is_hidden_inside_when_confined_and_is_removed(folder):
    with confined_to(folder), scratch_folder() as inner:
        (inner / "a").touch()
        assert inner.parent == folder and inner.name.startswith(".")
    with scratch_folder() as free:
        assert free.is_dir() and not free.is_relative_to(folder)
    assert not inner.exists() and not free.exists()


@pytest.mark.parametrize("way", ["../outside", "door"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("s.yaml", "scheme: PATH"),
        ("n.yaml", "scheme: {format: 1, network: PATH, devices: {}}"),
        ("delays.csv", "link: PATH"),
        ("delays.csv", "link: {file: PATH}"),
        ("a.scd", "scheme: {format: 1, externals: {x: {scl: PATH, control_block: b}}}"),
    ],
)
def test_a_file_cannot_name_one_outside(folder, outside, way, name, text):
    path = folder / "scenario.yaml"
    path.write_text(f"format: 1\n{text.replace('PATH', f'{way}/{name}')}\n")
    message = assert_refused_blindly(folder, outside / name, lambda: feedersim.load_scenario(path))
    assert f"{path}:2" in message


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.json", "a.dss"])
def test_a_link_to_a_file_outside_is_not_imported(folder, outside, name):
    (folder / name).symlink_to(outside / name)
    assert_refused_blindly(folder, outside / name, lambda: feedersim.import_network(folder / name))


@pytest.mark.parametrize("name", ["door", "."])
def test_a_folder_of_tables_neither_is_nor_holds_a_way_out(folder, outside, name):
    (folder / "a.csv").symlink_to(outside / "a.csv")
    assert_refused_blindly(
        folder, outside / "a.csv", lambda: feedersim.import_network(folder / name)
    )


@pytest.mark.parametrize(
    "line",
    [
        "redirect ../outside/a.txt",
        "compile DOOR\\A.TXT",
        "redirect {outside}/a.txt",
        "cd ../outside",
        "set datapath=Door",
        "buscoords door/a.txt",
        "new loadshape.s npts=1 mult=(file=../outside/a.txt)",
        "new loadshape.s npts=1 sngfile=door/a.txt",
    ],
)
def test_a_script_cannot_name_what_is_outside(folder, outside, line):
    pytest.importorskip("opendssdirect")
    (path := folder / "master.dss").write_text(CIRCUIT + line.format(outside=outside))
    message = assert_refused_blindly(
        folder, outside / "a.txt", lambda: feedersim.import_network(path)
    )
    assert message.startswith(f"{path}:3")


def test_a_script_is_imported_and_saved_with_no_other_temporary_folder(
    folder, outside, monkeypatch
):
    pytest.importorskip("opendssdirect")
    monkeypatch.setattr("tempfile.tempdir", str(outside / "missing"))
    (folder / "xy.csv").write_text("a,1,2\nb,3,4\n")
    (outside / "xy.csv").write_text("a,5,6\nb,7,8\n")
    (folder / "master.dss").write_text(f"cd {outside}\n{CIRCUIT}buscoords {outside}/xy.csv\n")
    with confined_to(folder):
        feedersim.import_network(folder / "master.dss").save(folder / "net.yaml")
        assert feedersim.load_network(folder / "net.yaml").buses["b"].x == 3
    assert not list(folder.glob(".*"))


@pytest.mark.parametrize(
    "write",
    [
        lambda path: write_file(path, "text"),
        lambda path: write_with_backups({path: b"text"}, []),
        lambda path: check_outputs([path], []),
        feedersim.save_template,
    ],
)
def test_nothing_is_written_outside(folder, outside, write):
    assert_refused_blindly(folder, outside / "a.xlsx", lambda: write(folder / "door/a.xlsx"))
    assert not outside.exists()


@pytest.mark.parametrize("link", ["a.bak", ".a.{pid}.tmp"])
def test_no_backup_or_draft_goes_through_a_link(folder, outside, link):
    (folder / "a").write_text("old")
    (folder / link.format(pid=os.getpid())).symlink_to(outside / "b")
    assert_refused_blindly(
        folder, outside / "b", lambda: write_with_backups({folder / "a": b"new"}, [])
    )
    assert (folder / "a").read_text() == "old"


def test_a_scheme_is_exported_inside_but_not_outside(folder, outside):
    for name in ("two-feeders.yaml", "two-feeders-network.yaml"):
        shutil.copy(ROOT / "configs" / name, folder)
    scheme = folder / "two-feeders.yaml"
    with confined_to(folder):
        feedersim.export_scl(scheme, folder / "out/a.scd")
    assert (folder / "out/a.scd").is_file()
    assert_refused_blindly(
        folder, outside / "a.scd", lambda: feedersim.export_scl(scheme, outside / "a.scd")
    )


def test_the_samples_of_a_record_are_not_read_through_a_link(folder, outside):
    (folder / "a.cfg").write_text("station\n")
    (folder / "a.DAT").symlink_to(outside / "b")
    assert_refused_blindly(folder, outside / "b", lambda: read_files(folder / "a.cfg"))
