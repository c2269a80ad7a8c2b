"""Times are sums of the default 20 ms to start or reset, 50 ms to open and 1 ms of fibre."""

import random

import pytest
from lxml import etree

import feedersim
from feedersim import InputError, InputWarning, LiveOptions
from feedersim.grid.fault import Fault
from feedersim.simulation.case import ApplyFault, Case
from feedersim.simulation.setting_groups import with_groups_at_rest
from feedersim.simulation.simulator import Simulator
from feedersim.studies.execution.cached_runner import CachedRunner
from tests.builders import (
    ROOT,
    cli,
    failure,
    fault,
    haphazard_scheme,
    network,
    overcurrent,
    play,
    relay,
    scheme,
    shipped,
    times_ms,
)

EXAMPLE = ROOT / "configs" / "two-feeders-groups.yaml"


def grouped(when="not Tie.open", usual=None, other=None, **more):
    """R trips after 0.1 s in its normal group, and after 0.5 s in the other."""
    stages = {
        "usual": (usual or overcurrent(0.1)) | {"groups": ["normal"]},
        "other": (other or overcurrent(0.5)) | {"groups": ["other"]},
    }
    net = network(switches={"Tie": {"line": "CD", "at": "C", "normally_open": True}})
    devices = {
        "R": relay("AB", stages, setting_groups={"other": {"when": when}}, **more),
        "Tie": {"kind": "remote_switch", "line": "CD", "at": "C"},
    }
    return scheme(devices, net)


def tie(at_s, is_open):
    return {"at_s": at_s, "switch": {"name": "Tie", "open": is_open}}


def changes(result):
    return [(e.t_s, e.get("group")) for e in result.events if e.event == "setting_group"]


def trips(result):
    return [(e.t_s, e.stage) for e in result.events if e.event == "trip"]


def test_the_back_feed_brings_in_its_settings_and_is_unselective_without_them():
    assert feedersim.run(shipped("restoration-3")).unmet == ()
    scenario = feedersim.load_scenario(shipped("restoration-3"))
    fixed = scenario.model_copy(update={"scheme": with_groups_at_rest(scenario.scheme)})
    assert (feedersim.run(fixed).verdict, feedersim.run(fixed).tripped) == ("unselective", ("RB",))


@pytest.mark.parametrize("link", ["fibre", "5s"])
@pytest.mark.parametrize(
    ("when", "trip"), [("Tie.open", (0.52, "other")), ("not Tie.open", (0.12, "usual"))]
)
def test_the_group_at_the_start_is_in_force_at_once_and_is_not_logged(when, trip, link):
    result = play(grouped(when), fault("AB"), link=link)
    assert (trips(result), changes(result)) == ([trip], [])


def test_a_tie_that_closes_at_the_very_start_is_a_change():
    assert changes(play(grouped(), tie(0, False))) == [(0.001, "other")]


def test_on_a_change_the_old_stage_lets_go_and_the_new_one_measures_at_once():
    result = play(grouped(), fault("AB"), tie(0.05, False))
    assert times_ms(result, "R", "reset", "usual") == [51]
    assert times_ms(result, "R", "start", "other") == [71]
    assert trips(result) == [(0.571, "other")]


def test_a_stage_of_both_groups_times_on_through_a_change():
    settings = grouped()
    settings["devices"]["R"]["stages"]["both"] = overcurrent(0.3)
    assert trips(play(settings, fault("AB"), tie(0.05, False))) == [(0.32, "both")]


def test_a_disc_that_comes_back_into_force_begins_from_rest():
    disc = overcurrent(curve="us_u3", tms=2, inverse_reset=True)
    settings = grouped(usual=disc, other=overcurrent(9))
    ((whole_s, _),) = trips(play(settings, fault("AB")))
    result = play(settings, fault("AB"), tie(0.2, False), tie(0.3, True))
    assert trips(result) == [(pytest.approx(0.301 + whole_s), "usual")]


@pytest.mark.parametrize("loss", [{"link_down": {}}, {"bad_quality": {"device": "Tie"}}])
def test_an_unknown_condition_keeps_the_last_group(loss):
    result = play(grouped(), tie(1, False), {"at_s": 2, **loss}, tie(3, True), fault("AB", 10))
    assert (changes(result), trips(result)) == ([(1.001, "other")], [(10.52, "other")])


def test_the_group_follows_once_the_link_is_back():
    result = play(grouped(), {"link_down": {"for_s": 10}}, tie(1, False), fault("AB", 20))
    ((at_s, group),) = changes(result)
    assert group == "other" and 10 <= at_s <= 11.001


def test_the_first_true_condition_wins_and_a_dead_link_stops_no_later_one():
    settings = grouped()
    settings["devices"]["R"]["setting_groups"]["off"] = {"when": "R.open"}
    settings["devices"]["R"]["stages"]["other"]["groups"] += ["off"]
    opening = {"at_s": 9, "switch": {"name": "R", "open": True}}
    both = play(settings, tie(1, False), opening, tie(10, True))
    assert changes(both) == [(1.001, "other"), (10.001, "off")]
    assert changes(play(settings, {"link_down": {}}, opening)) == [(9, "off")]


def test_a_logic_stage_outside_the_group_does_not_start():
    settings = grouped(other={"function": "logic", "when": "not R.open", "delay_s": 1})
    assert trips(play(settings, tie(5, False))) == [(6.001, "other")]


def test_a_change_of_group_brings_back_no_stage_that_a_lost_vt_blocks():
    settings = grouped(other=overcurrent(0.5, direction="forward"))
    result = play(settings, failure("R", "vt"), tie(1, False), fault("AB", 2))
    assert result.verdict == "uncleared"


def test_losing_the_vt_brings_in_no_stage_of_another_group():
    settings = grouped(other=overcurrent(0, only_without_vt=True))
    assert trips(play(settings, failure("R", "vt"), fault("AB", 1))) == [(1.12, "usual")]


def test_groups_that_undo_each_other_are_reported():
    with pytest.raises(InputError, match=r"oscillates.*setting_groups"):
        play(grouped("R.usual.start", timing={"pickup_ms": 0}), fault("AB"))


def test_a_device_with_scatter_begins_in_the_right_group():
    result = play(grouped("Tie.open", scatter={"delay_percent": 10}), fault("AB"))
    assert (trips(result), changes(result)) == ([(pytest.approx(0.52, abs=0.05), "other")], [])


def test_at_rest_the_stages_of_other_groups_are_off_and_nothing_is_left_to_switch():
    loaded = feedersim.load_scheme(EXAMPLE)
    for opened, expected in [(None, ["onward"]), (["Tie"], ["onward"]), (["RM"], ["back"])]:
        fixed = feedersim.load_scheme(with_groups_at_rest(loaded, opened).as_data())
        stages = fixed.devices["RN"].stages
        assert [name for name, stage in stages.items() if stage.enabled] == expected
        assert not Simulator(fixed).streams
    assert loaded == feedersim.load_scheme(EXAMPLE)


def test_a_held_fault_is_timed_by_the_group_in_force():
    rows = feedersim.held(grouped("Tie.open"), "AB", positions=1).rows
    assert [(row.stage, row.time_ms) for row in rows] == [("other", 520)]


def test_an_injection_test_reaches_the_stages_of_every_group():
    result = feedersim.inject(grouped(), "R")
    assert result.passed and {shot.stage for shot in result.shots} == {None, "usual", "other"}
    points = {"format": 1, "points": [{"a": 900, "nominal_ms": 500}]}
    assert feedersim.inject(grouped("Tie.open"), "R", points=points).passed


def test_the_scd_has_the_subscription_and_the_groups(tmp_path, shared_data):
    feedersim.export_scl(grouped("Tie.open"), tmp_path / "out.scd")
    document = etree.parse(tmp_path / "out.scd")
    etree.XMLSchema(etree.parse(shared_data("scl-schema/SCL.xsd"))).assertValid(document)
    assert {node.get("desc") for node in document.iter("{*}ExtRef")} == {"Tie.open"}
    (control,) = document.iter("{*}SettingControl")
    assert (control.get("numOfSGs"), control.get("actSG")) == ("2", "2")


def test_the_report_shows_the_groups_and_their_change(tmp_path):
    output = cli("run", shipped("restoration-3"), "--report", tmp_path / "run.html").stdout
    page = (tmp_path / "run.html").read_text("utf-8")
    assert "backfeed" in output
    assert "group backfeed when not Tie.open" in page and "groups: normal" in page


@pytest.mark.asyncio
@pytest.mark.filterwarnings("ignore::feedersim.InputWarning")
async def test_a_live_device_changes_its_group():
    case = {"format": 1, "scheme": grouped("Tie.open"), "events": [tie(0.1, False), fault("AB", 1)]}
    result = await feedersim.run_live(case, LiveOptions("udp"))
    assert [group for _, group in changes(result)] == ["normal"]
    assert [stage for _, stage in trips(result)] == ["usual"]


@pytest.mark.parametrize(
    ("right", "wrong", "line", "message"),
    [
        ("groups: [backfeed]", "groups: [backfed]", 28, "did you mean 'backfeed'"),
        ("groups: [backfeed]", "groups: []", 28, "is empty"),
        ("not Tie.open", "not Tei.open", 25, "there is no device 'Tei'"),
        ("not Tie.open", "Tie.closed", 25, "is not a signal"),
        ("backfeed: {", "normal: {", 25, "whenever no other group is"),
    ],
)
def test_a_slip_in_a_group_is_named_with_its_line(right, wrong, line, message, tmp_path):
    text = EXAMPLE.read_text("utf-8").replace(right, wrong, 1)
    text = text.replace("network: ", f"network: {EXAMPLE.parent.as_posix()}/")
    (tmp_path / "scheme.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"scheme.yaml:{line}: .*{message}"):
        feedersim.load_scheme(tmp_path / "scheme.yaml")


@pytest.mark.parametrize(
    ("groups", "message"), [(None, "has no effect"), (["other"], "no stage trips R in .*'normal'")]
)
def test_groups_that_change_nothing_or_leave_no_protection_get_a_warning(groups, message):
    settings = grouped()
    for stage in settings["devices"]["R"]["stages"].values():
        stage["groups"] = groups
    with pytest.warns(InputWarning, match=message):
        feedersim.load_scheme(settings)


@pytest.mark.filterwarnings("ignore::feedersim.InputWarning")
@pytest.mark.parametrize("seed", range(12))
def test_known_outcomes_are_those_of_playing_with_groups_steps_and_limited_curves(seed):
    draw = random.Random(seed)
    data = haphazard_scheme(draw).as_data()
    relays = {name: each for name, each in data["devices"].items() if each["kind"] == "relay"}
    for device in relays.values():
        device["reclose"] = {"dead_times_s": [0.3, 2], "sequence_coordination": True}
        device["setting_groups"] = {"other": {"when": f"{draw.choice(list(relays))}.open"}}
        limited = {"curve": "recloser_133", "tms": 1, "min_time_s": 0.2, "groups": ["other"]}
        device["stages"]["low"] |= {"curve": None, "tms": None, "inverse_reset": False}
        device["stages"]["low"]["delay_s"] = draw.choice([0.3, 0.6])
        device["stages"]["fast"] = overcurrent(draw.choice([0, 0.15]), 500, shots=[1])
        device["stages"]["fast"]["groups"] = ["normal"]
        device["stages"]["curve"] = overcurrent(None, 2000, **limited)
    simulator = Simulator(feedersim.load_scheme(data))
    cached, played = CachedRunner(simulator), CachedRunner(simulator, shortcut=False)
    for _ in range(120):
        line, phases = draw.choice(list(data["network"]["lines"])), ["L1-E", "L2-L3", "L1-L2-L3"]
        applied = Fault(line, draw.random(), draw.choice(phases), draw.choice([0, 5, 30]))
        case = Case((ApplyFault(0, applied, draw.choice([None, 1])),))
        assert cached.summary(case) == played.summary(case)
    assert cached.played < played.played


def test_a_late_message_that_should_have_changed_the_group_is_blamed():
    data = grouped("L.high.start")
    data["devices"]["L"] = relay("BC", overcurrent(0.2))
    result = play(data, fault("BC"), link="130ms")
    assert result.reason == "R tripped at 120 ms: L's start reached it 30 ms too late."
