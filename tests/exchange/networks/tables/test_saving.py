"""An import never costs the user a file."""

from dataclasses import replace
from pathlib import Path

import pytest

import feedersim
from feedersim.exchange.networks.network_builder import ImportNote
from tests.builders import cli

pytestmark = pytest.mark.filterwarnings("ignore::feedersim.InputWarning")

LINES = "name,from,to,r_ohm,x_ohm\nL,S,A,1,1\n"
SETTINGS = "device,line,function,pickup_a,delay_s\nR,L,overcurrent,100,0.5\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "out").mkdir()
    for name in ("net.yaml", "net.yaml.bak", "net-scheme.yaml"):
        (tmp_path / "out" / name).write_text(f"# my {name}")
    return tmp_path / "out"


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def test_files_edited_by_hand_and_an_older_backup_all_survive(imported, folder):
    for _ in range(2):
        imported(LINES, SETTINGS).save(folder / "net.yaml")
    assert {name: text for name, text in contents(folder).items() if "bak" in name} == {
        "net.yaml.bak": "# my net.yaml",
        "net.yaml.bak.1": "# my net.yaml.bak",
        "net-scheme.yaml.bak": "# my net-scheme.yaml",
    }
    assert feedersim.load_scheme(folder / "net-scheme.yaml").network.path == folder / "net.yaml"


@pytest.mark.parametrize("name", ["net-scheme.yaml.bak", "net-scheme.yaml"])
def test_nothing_is_replaced_if_one_file_has_no_room(imported, folder, name):
    (folder / name).unlink(missing_ok=True)
    (folder / name).mkdir()
    before = contents(folder)
    with pytest.raises(feedersim.InputError, match=f"{name}: this .*folder"):
        imported(LINES, SETTINGS).save(folder / "net.yaml")
    assert contents(folder) == before


@pytest.mark.parametrize(
    "name", ["net.yaml.bak.1", "net.yaml.bak", "net-scheme.yaml.bak", "net.yaml", "net-scheme.yaml"]
)
def test_a_failure_at_any_file_leaves_all_as_they_were(imported, folder, monkeypatch, name):
    result, before, rename = imported(LINES, SETTINGS), contents(folder), Path.replace

    def failing(self, target):
        if target == folder / name:
            raise PermissionError(13, "Permission denied")
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(feedersim.InputError, match=f"{name}: cannot write the file: Permission"):
        result.save(folder / "net.yaml")
    assert contents(folder) == before


def test_a_bad_row_of_settings_is_named_and_not_even_the_network_is_written(folder, tmp_path):
    (tmp_path / "lines.csv").write_text(LINES)
    (tmp_path / "settings.csv").write_text(SETTINGS + "Q,M,overcurrent,100,0.5\n")
    before = contents(folder)
    result = cli("import", tmp_path, "-o", folder / "net.yaml")
    assert result.exit_code == 2 and "settings.csv:3: devices.Q.line" in result.output
    assert contents(folder) == before


def test_the_saved_head_stays_short_however_much_is_left_out(imported, tmp_path):
    names = tuple(f"load{n}" for n in range(5000))
    notes = tuple(ImportNote("loads", "", f"cause {n}", names) for n in range(100))
    replace(imported(LINES), left_out=notes).save(tmp_path / "net.yaml")
    head = (tmp_path / "net.yaml").read_text().partition("format:")[0]
    assert len(head) < 3000 and "4992 more" in head


def test_a_failure_to_write_names_the_output_and_not_its_draft(imported, tmp_path):
    path = tmp_path / f"{'n' * 245}.yaml"  # which leaves no room for a temporary name
    with pytest.raises(feedersim.InputError, match="cannot write") as refusal:
        imported(LINES).save(path)
    assert refusal.value.problems[0].file == str(path)
