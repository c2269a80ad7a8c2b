"""The workbench's actions on files, without a page."""

import html
import os
from contextlib import closing
from functools import partial

import pytest

import feedersim
from feedersim.model.scheme import stages_of
from feedersim.studies.grading.settings import is_locked
from feedersim.workbench.actions import ACTIONS
from feedersim.workbench.editing.changes import changes_between, with_change
from feedersim.workbench.editing.fields import model_at, specs_of, typed_changes
from feedersim.workbench.editing.plain_data import value_at
from feedersim.workbench.exporting import exports_of
from feedersim.workbench.views.parts import parts_of
from feedersim.workbench.workspace import Workspace
from tests.builders import ROOT, network, overcurrent, relay, write
from tests.workbench.serving import EXAMPLE, GOOSE, copy_kozarje

pytestmark = pytest.mark.filterwarnings("ignore:your unsaved changes are in")

J11_HIGH = ("devices", "J11", "stages", "high")


class Bench(Workspace):
    def do(self, action="dismiss", /, **arguments):
        """Gives the notice. The view that it follows has no pictures, so no process starts."""
        with self.turn():
            self.perform(partial(ACTIONS[action], self, **arguments), None)
            view, self.view = self.view, "export"
            self.follow()
            self.view = view
        return " ".join(self.notice.sentences) if self.notice else ""

    def set(self, *path, to):
        return self.do("set_value", path=path, value=to)


@pytest.fixture
def bench(tmp_path):
    with closing(Bench(copy_kozarje(tmp_path))) as found:
        found.do("open_file", name=EXAMPLE)
        yield found


def replace_in(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def test_saving_changes_one_number_and_nothing_else(bench, tmp_path):
    before = (tmp_path / GOOSE).read_text("utf-8")
    bench.set(*J11_HIGH, "delay_s", to="0.25")
    assert (tmp_path / GOOSE).read_text("utf-8") == before
    bench.do("save")
    assert (tmp_path / GOOSE).read_text("utf-8") == before.replace(
        "1200, delay_s: 0.2}", "1200, delay_s: 0.25}"
    )


def test_the_verdict_is_that_of_the_unsaved_scheme(bench):
    bench.set("devices", "J32", "stages", "high", "accelerate", "delay_s", to="0.3")
    bench.set("devices", "J32", "stages", "forward_high", "accelerate", "delay_s", to="0.3")
    assert bench.project.run.tripped == ("J11",)
    bench.do("undo")
    assert bench.project.run.tripped == ("J11", "J32")


def test_a_change_on_disk_is_followed_unless_there_is_unsaved_work(bench, tmp_path):
    replace_in(tmp_path / GOOSE, "pickup_a: 1200", "pickup_a: 1250")
    replace_in(tmp_path / EXAMPLE, "seed: 7", "seed: 8")
    bench.do()
    assert bench.project.run.scenario.scheme.devices["J11"].stages["high"].pickup_a == 1250
    assert bench.project.run.seed == 8

    bench.set(*J11_HIGH, "pickup_a", to="1300")
    replace_in(tmp_path / GOOSE, "pickup_a: 1250", "pickup_a: 1100")
    assert "changed by another program" in bench.do("save")
    assert all(each.obstacle for each in exports_of(bench.project))
    bench.do("save", name="mine")
    for name, pickup_a in ((GOOSE, 1100), ("configs/mine.yaml", 1300)):
        scheme = feedersim.load_scheme(tmp_path / name)
        assert scheme.devices["J11"].stages["high"].pickup_a == pickup_a
    assert "taken" in bench.do("save", name="kozarje-network.yaml")


def test_a_changed_network_is_played_with_the_unsaved_scheme(bench, tmp_path):
    bench.set("name", to="Mine")
    before = bench.project.scheme.key
    replace_in(tmp_path / "configs/kozarje-network.yaml", "format: 1", "format: 1\nwrong: 1")
    bench.do()
    assert bench.project.run is None
    replace_in(tmp_path / "configs/kozarje-network.yaml", "\nwrong: 1", "\nfrequency_hz: 60")
    replace_in(tmp_path / "configs/kozarje-network.yaml", "\nfrequency_hz: 50", "")
    bench.do()
    scheme = bench.project.run.scenario.scheme
    assert (scheme.name, scheme.network.frequency_hz) == ("Mine", 60)
    assert bench.project.scheme.key != before


def test_unsaved_work_waits_while_another_file_is_open(bench):
    bench.set("name", to="Mine")
    bench.do("open_file", name="configs/kozarje-network.yaml")
    assert bench.project.scheme.path.name == "kozarje-scheme.yaml"
    bench.do("open_file", name=GOOSE)
    assert bench.project.scheme.scheme.name == "Mine"


def test_an_action_meant_for_the_file_that_was_open_before_is_not_done(bench):
    seen = bench.project.number
    bench.do("open_file", name=GOOSE)
    bench.perform(partial(ACTIONS["remove"], bench, device="PG55"), seen)
    assert "PG55" in bench.project.scheme.data["devices"]


def test_a_moved_fault_is_saved_as_a_new_scenario_without_the_old_expectation(bench, tmp_path):
    before = (tmp_path / EXAMPLE).read_bytes()
    bench.do("put_fault", line="P38-Tehovec", position=0.9)
    bench.do("fail_device", device="PG11", part="protection")
    bench.do("set_delay", value="5")
    assert "taken" in bench.do("save_scenario", name=EXAMPLE.partition("/")[2])
    bench.do("save_scenario", name="new")
    result = feedersim.run(tmp_path / "scenarios/new.yaml")
    assert (result.verdict, result.tripped, result.scenario.expect) == ("backup", ("J11",), None)
    assert result.events == bench.project.run.events
    assert (tmp_path / EXAMPLE).read_bytes() == before


def test_a_curve_and_a_definite_time_each_come_back_as_they_were(bench):
    def timing():
        stage = bench.project.scheme.scheme.devices["J11"].stages["high"]
        return stage.curve, stage.tms, stage.min_time_s, stage.delay_s

    assert "0.1 for a start" in bench.set(*J11_HIGH, "curve", to="iec_si")
    bench.set(*J11_HIGH, "tms", to="0.15")
    bench.set(*J11_HIGH, "min_time_s", to="0.05")
    assert (bench.set(*J11_HIGH, "curve", to=""), timing()) == ("", (None, None, 0, 0.2))
    bench.set(*J11_HIGH, "curve", to="iec_vi")
    assert timing() == ("iec_vi", 0.15, 0.05, None)


def test_a_decimal_comma_in_a_list_is_no_separator(bench):
    path = ("devices", "J11", "reclose", "dead_times_s")
    bench.set(*path, to="0,3; 30")
    assert "0,3" in bench.project.scheme.problem_at(path)
    bench.set(*path, to="0.4, 20")
    assert bench.project.scheme.scheme.devices["J11"].reclose.dead_times_s == (0.4, 20)


def test_a_new_device_carries_the_unbalanced_load(bench, tmp_path):
    """1,000 kW on one phase of 20 kV draw 87 A and more, which return through the earth."""
    data = network(neutral="solid")
    data["loads"] = {"farm": {"bus": "D", "kw": 1000, "phases": "L1"}}
    bench.do("open_file", name=str(write(tmp_path / "farm.yaml", data)))
    for line, kind in (("BC", "recloser"), ("CD", "sectionalizer"), ("CD", "fuse")):
        bench.do("add_device", line=line, kind=kind)
    assert bench.project.run.verdict == "quiet"
    devices = list(bench.project.scheme.scheme.devices.values())
    assert [each.at for each in devices] == ["A", "B", "C", "D"]
    assert all(130 <= each.stages["earth"].pickup_a <= 150 for each in devices[:2])
    assert "both ends" in bench.do("add_device", line="CD", kind="fuse")


@pytest.mark.parametrize("style", [None, "permissive"])
def test_accepting_every_change_gives_what_grade_writes(bench, tmp_path, style):
    guessed = overcurrent(0.1, assumed=["pickup_a", "delay_s"])
    devices = {"R1": relay("AB", guessed), "R2": relay("BC", overcurrent(0.1, locked=True))}
    path = write(tmp_path / "small.yaml", {"format": 1, "network": network(), "devices": devices})
    bench.do("open_file", name=path.name)
    draft = bench.project.scheme
    graded = feedersim.grade(path, link=style and "5g", style=style).scheme
    data = draft.data
    for change in changes_between(draft.scheme, graded):
        data = with_change(data, change)
    draft.replace(data)
    draft.save()
    assert feedersim.load_scheme(path) == graded.model_copy(update={"name": ""}) != draft.undos[0]


def test_every_example_opens_and_each_field_takes_back_its_own_text(tmp_path):
    feedersim.examples(tmp_path)
    fields = 0
    with closing(Bench(tmp_path)) as bench:
        for path in sorted((ROOT / "scenarios").glob("*.yaml")):
            assert bench.do("open_file", name=f"scenarios/{path.name}") == ""
            assert bench.project.run.passed
            draft = bench.project.scheme
            for bench.view in ("play", "settings", "studies", "live", "export"):
                assert parts_of(bench)
            owners = [(), *(("devices", name) for name in draft.scheme.devices)]
            owners += [
                ("devices", name, "stages", stage)
                for name, device in draft.scheme.devices.items()
                for stage in stages_of(device)
            ]
            for owner in owners:
                for keys, spec in specs_of(model_at(draft.data, owner)).items():
                    if (value := value_at(draft.data, key := (*owner, *keys))) not in (None, []):
                        assert typed_changes(draft.data, key, spec.text(value))[key] == value
                        fields += 1
    assert fields > 5000


def test_a_scenario_that_another_program_changes_is_followed_to_its_new_scheme(bench, tmp_path):
    other = tmp_path / "configs/other.yaml"
    other.write_text((tmp_path / GOOSE).read_text().replace("delay_s: 0.1}", "delay_s: 0.08}"))
    replace_in(tmp_path / EXAMPLE, "kozarje-goose.yaml", "other.yaml")
    bench.do()
    assert bench.project.run.reason.startswith("J32 tripped at 100 ms")
    replace_in(tmp_path / EXAMPLE, "Kozarje-T1", "Nowhere")
    bench.do()
    assert "cannot be used, so this page shows it as it was" in parts_of(bench)["verdict"]


@pytest.mark.parametrize(
    ("old", "new"), [("devices:", "device:"), ("kind: relay", "kind: [relay]")]
)
def test_a_typo_on_disk_is_named_on_a_page_that_still_works(bench, tmp_path, old, new):
    replace_in(tmp_path / GOOSE, old, new)
    assert bench.do("show", view="settings") == ""
    parts = parts_of(bench)
    assert "kozarje-goose.yaml has changed on disk and cannot be used" in parts["verdict"]
    assert "Pickup (A)" in parts["side"]
    replace_in(tmp_path / GOOSE, new, old)
    bench.do()
    assert "on disk" not in parts_of(bench)["verdict"]


def test_no_undo_takes_back_what_another_program_has_changed(bench, tmp_path):
    bench.set(*J11_HIGH, "delay_s", to="0.22")
    bench.set(*J11_HIGH, "pickup_a", to="1300")
    replace_in(tmp_path / GOOSE, "pickup_a: 1200", "pickup_a: 1100")
    replace_in(tmp_path / GOOSE, "counts: 2", "counts: 1")
    assert "Check your devices.J11.stages.high.pickup_a" in bench.do("merge")
    for values in ((1300, 0.22, 1), (1100, 0.2, 1), (1100, 0.2, 1)):
        bench.do("save")
        devices = feedersim.load_scheme(tmp_path / GOOSE).devices
        high = devices["J11"].stages["high"]
        assert (high.pickup_a, high.delay_s, devices["PG89"].counts) == values
        bench.do("undo")


def test_what_is_removed_saved_and_put_back_keeps_its_place_and_comments(bench, tmp_path):
    before = (tmp_path / GOOSE).read_bytes()
    bench.do("remove", device="J32")
    bench.do("save")
    assert b"# assumed: the 1.2 s" not in (tmp_path / GOOSE).read_bytes()
    bench.do("undo")
    bench.do("save")
    assert (tmp_path / GOOSE).read_bytes() == before


def test_a_device_called_assumed_outlasts_its_neighbour(bench, tmp_path):
    devices = {"assumed": relay("AB", overcurrent(0.3)), "R2": relay("BC", overcurrent(0.1))}
    write(tmp_path / "odd.yaml", {"format": 1, "network": network(), "devices": devices})
    bench.do("open_file", name="odd.yaml")
    bench.do("remove", device="R2")
    assert list(bench.project.scheme.scheme.devices) == ["assumed"]


def test_an_error_goes_once_its_file_is_repaired(bench, tmp_path):
    delays = tmp_path / "scenarios/delays.csv"
    bench.do("set_scenario", path=["link"], value="delays.csv")
    assert bench.project.run is None
    for delay_ms, verdict in ((20, "selective"), ("abc", None), (150.5, "unselective")):
        delays.write_text("delay_ms\n20\n" + f"{delay_ms}\n" * 2000)
        bench.do()
        assert (bench.project.run and bench.project.run.verdict) == verdict


def test_a_changed_scenario_waits_while_another_file_is_open(bench):
    bench.do("set_scenario", path=["seed"], value="11")
    bench.do("open_file", name=EXAMPLE)
    assert bench.project.run.seed == 7
    (shelved,) = bench.shelved
    bench.do("reopen", number=shelved.number)
    assert (bench.project.run.seed, bench.shelved) == (11, [])


def test_work_that_was_kept_at_a_stop_is_listed_and_opens_as_a_new_scheme(bench, tmp_path):
    (tmp_path / os.fsdecode(b"\xe8rta.yaml")).write_text("format: 1\nbuses: {}")  # not UTF-8
    before = (tmp_path / GOOSE).read_text()
    bench.set("devices", "PG89", "counts", to="3")
    bench.close()
    with closing(Bench(tmp_path)) as again:
        assert f"{GOOSE}.unsaved".encode() in parts_of(again)["page"].encode()
        again.do("open_file", name=f"{GOOSE}.unsaved")
        again.do("save")
    recovered = (tmp_path / "configs/kozarje-goose-recovered.yaml").read_text()
    assert recovered == before.replace("counts: 2", "counts: 3", 1)


def test_one_setting_of_a_wholly_locked_stage_can_be_unlocked(bench, tmp_path):
    replace_in(tmp_path / GOOSE, "1200, delay_s: 0.2", "1200, delay_s: 0.2, locked: true")
    bench.do()
    bench.do("lock", device="J11", stage="high", key="delay_s", value=False)
    draft = bench.project.scheme
    locks = [is_locked(draft.scheme, ("J11", "high", key)) for key in ("pickup_a", "delay_s")]
    assert (draft.problems, locks) == ((), [True, False])


def test_a_lock_on_a_time_also_holds_the_kind_of_curve(bench):
    bench.do("lock", device="J11", stage="high", key="delay_s", value=True)
    for key, text in (("curve", "iec_si"), ("delay_s", "0.4")):
        assert "this setting is locked" in bench.set(*J11_HIGH, key, to=text)
    assert bench.set(*J11_HIGH, "pickup_a", to="1300") == ""
    assert bench.do("undo") == "Undone: J11 high pickup_a is 1200."


def test_all_that_decides_a_verdict_is_on_the_page(bench, tmp_path):
    replace_in(tmp_path / EXAMPLE, "seed: 7", "source_voltage_pu: 0.8")
    replace_in(tmp_path / EXAMPLE, "position: 0.5", "for_s: 0.015")
    bench.do()
    bench.do("cut_links")
    bench.do("fail_device", device="J11", part="breaker")
    bench.do("put_fault", line="T1-P85")
    parts = {name: html.unescape(text) for name, text in parts_of(bench).items()}
    assert "with J11's breaker failed, a dead link and the sources at 0.8 pu." in parts["verdict"]
    assert 'value="0.015"' in parts["side"]
    assert "Permanent" not in parts["side"]


def test_a_merge_respects_a_new_lock_and_does_not_bring_back_a_removed_device(bench, tmp_path):
    bench.set(*J11_HIGH, "delay_s", to="0.22")
    bench.set("devices", "PG55", "counts", to="3")
    replace_in(tmp_path / GOOSE, "1200, delay_s: 0.2", "1200, delay_s: 0.21, locked: [delay_s]")
    replace_in(tmp_path / GOOSE, "PG55:", "PG56:")
    notice = bench.do("merge")
    assert "your 0.22 was not taken" in notice
    assert "devices.PG55 is gone from the file" in notice
    assert bench.project.scheme.is_saved


def test_undoing_what_was_saved_is_unsaved_work_too(bench):
    bench.set("name", to="Mine")
    for action in ("save", "undo"):
        bench.do(action)
    bench.do("open_file", name="configs/kozarje-network.yaml")
    assert [each.scheme.path.name for each in bench.shelved] == ["kozarje-goose.yaml"]


def test_two_kept_files_with_like_names_open_each_as_itself(bench, tmp_path):
    text, names = (tmp_path / GOOSE).read_text(), ["f.v1.yaml", "f.v2.yaml", "f.v2.yaml-2"]
    for counts, name in enumerate(names, start=3):
        kept = tmp_path / "configs" / f"{name}.unsaved"
        kept.write_text(text.replace("counts: 2", f"counts: {counts}"))
        bench.do("open_file", name=str(kept))
        bench.set("name", to="Changed")
        assert bench.project.scheme.scheme.devices["PG89"].counts == counts


def test_after_saving_under_another_name_the_old_scenario_does_not_lead_back(bench, tmp_path):
    bench.do("save", name="mine")
    replace_in(tmp_path / EXAMPLE, "seed: 7", "seed: 8")
    bench.do()
    assert (bench.project.scheme.path.name, bench.project.run.seed) == ("mine.yaml", 7)
