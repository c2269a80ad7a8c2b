"""The scenario of a finding shows what the finding says."""

import json
import re
from dataclasses import replace
from functools import cache

import pytest

import feedersim
from feedersim.grid.fault import IN_THE_AIR_OHM, BackFedWire, BrokenWire, Fault, fault_text
from feedersim.simulation.case import case_of
from feedersim.studies.grading.case_verdict import CaseVerdict, _as_lists, verdict_from
from feedersim.studies.grading.findings import Bound, Finding, rounded_fault_text
from tests.builders import ROOT, network, overcurrent, relay, scheme, sectionalizer, times_ms
from tests.studies.grading.test_functions import BROKEN, ONE_CASE, differential, loaded

FILES = {
    "fuses": "configs/fuse-saving.yaml",
    "two feeders": "configs/two-feeders.yaml",
    "distance": "configs/stanari.yaml",
    "slow shot": "tests/cases/clearing-only-first-shot/scheme.yaml",
    "relay over fuse": "tests/cases/grade-10s-over-fuse/scheme.yaml",
    "overreach": "tests/cases/highset-overreach-at-1pu/scheme.yaml",
    "shots": "tests/cases/no-sequence-coordination/scheme.yaml",
    "hidden fuse": "tests/cases/shots-hide-fuse-miscoordination/scheme.yaml",
    "sectionalizer": "tests/cases/sectionalizer-misoperation-selective/scheme.yaml",
    "short zone": "tests/cases/zone2-short-of-line-end/scheme.yaml",
}
WIRES = [
    BrokenWire("AB", 0.25, "L2-E", IN_THE_AIR_OHM),
    BrokenWire("AB", 0.25, "L2-E", 30),
    BackFedWire("AB", 0.25, "L3-E", 0),
]


@cache
def checked(name):
    return feedersim.check(ROOT / FILES[name])


def played(result, finding):
    """By way of plain data, as a file would hold it."""
    data = json.loads(json.dumps(result.scenario(finding).as_data()))
    assert "expect" not in data
    return feedersim.run(data | {"scheme": result.scheme.as_data()})


def shown(result, kind, severity="violation"):
    findings = [x for x in result.findings if (x.kind, x.severity) == (kind, severity)]
    assert findings
    return [(finding, played(result, finding)) for finding in findings]


def small(devices, net=None, **more):
    return feedersim.check(scheme(devices, net, **more) | ONE_CASE)


@pytest.mark.parametrize("name", FILES)
def test_a_finding_carries_the_fault_and_the_failure_that_it_names(name):
    named = [x for x in checked(name).findings if re.search(r"L\d\S* fault\b", x.message)]
    assert named
    for finding in named:
        texts = (rounded_fault_text(finding.fault), fault_text(finding.fault))
        assert any(text in finding.message for text in texts)
        if failure := re.match(r"If (.+) fails, ", finding.message):
            assert finding.failed == failure[1]
        (applied,) = case_of(checked(name).scenario(finding)).applied_faults
        assert applied.fault == finding.fault


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("two feeders", "grading"),
        ("shots", "grading"),
        ("relay over fuse", "grading"),
        ("overreach", "overreach"),
        ("sectionalizer", "capacitive_current"),
    ],
)
def test_a_lost_race_is_unselective(name, kind):
    for finding, run in shown(checked(name), kind):
        assert run.verdict == "unselective"
        assert finding.devices[-1] in (*run.tripped, *run.open)
        assert run.scenario.operating_case == finding.case


def test_a_blind_device_does_not_trip():
    for finding, run in shown(checked("two feeders"), "blind"):
        assert run.verdict in ("uncleared", "unselective")
        assert finding.devices[0] not in run.tripped


@pytest.mark.parametrize("name", ["slow shot", "hidden fuse"])
def test_a_clearing_time_is_that_long(name):
    ((finding, run),) = shown(checked(name), "clearing_time")
    assert f"takes {run.longest_ms / 1000:.3f} s" in finding.message


def test_a_backup_that_does_not_reach_leaves_the_fault_on():
    ((finding, run),) = shown(checked("short zone"), "backup_reach")
    assert (finding.failed, finding.case, run.verdict) == ("R2", "minimum", "uncleared")


def test_a_short_zone_has_the_fault_at_the_end_of_its_line():
    result = feedersim.check(ROOT / "tests/cases/zone2-short-of-line-end/vukovar.yaml")
    findings = [x for x in result.findings if x.kind == "zone_reach" and x.fault]
    assert findings
    for finding in findings:
        device = result.scheme.devices[finding.devices[0]]
        line = result.scheme.network.lines[finding.fault.place]
        assert f"own line {finding.fault.place}," in finding.message
        assert {0: line.to_bus, 1: line.from_bus}[finding.fault.position] == device.at


def test_damage_is_done_once_the_nearest_device_has_failed():
    net = network(["AB", "BC"], km=0.1)
    net["conductors"] = {"wire": net["conductors"]["wire"] | {"withstand_ka_1s": 6}}
    upper = {"high": overcurrent(2, 500), "earth": overcurrent(2, 450)}
    net["conductors"]["thick"] = net["conductors"]["wire"] | {"withstand_ka_1s": 60}
    net["lines"]["AB"]["sections"][0]["conductor"] = "thick"
    result = small({"R1": relay("AB", upper), "R2": relay("BC", overcurrent(0.1))}, net)
    ((finding, run),) = shown(result, "damage")
    assert (finding.failed, run.verdict, run.cleared_ms) == ("R2", "backup", 2070)
    assert "flow for 2.070 s" in finding.message


def test_all_devices_between_the_fault_and_two_backups_fail():
    devices = {
        "R1": relay("AB", {"high": overcurrent(0.9), "low": overcurrent(0.6, 390)}),
        "R2": relay("BC", {"high": overcurrent(0.4, 1700), "low": overcurrent(0.8, 380)}),
        "R3": relay("CD", overcurrent(0.2, 300)),
        "R4": relay("DE", overcurrent(0, 200)),
    }
    net = network(["AB", "BC", "CD", "DE"], km=1)
    net["lines"]["DE"]["sections"][0]["km"] = 12
    result = small(devices, net, criteria={"arc_ohm": 0.1})
    ((finding, run),) = shown(result, "backup_grading", "warning")
    assert (finding.devices, finding.failed, finding.also_failed) == (("R2", "R1"), "R4", ("R3",))
    assert (run.verdict, run.tripped[0]) == ("unselective", "R1")


def test_a_slow_link_and_a_dead_one_let_a_blocked_stage_trip():
    upper = overcurrent(0.05, block={"when": "R2.high.start"})
    devices = {"R1": relay("AB", upper), "R2": relay("BC", overcurrent(0.1, 300))}
    ((_, late),) = shown(small(devices, link="60ms"), "link")
    ((finding, dead),) = shown(result := small(devices, link="fibre"), "fallback", "warning")
    assert (late.verdict, dead.verdict) == ("unselective", "unselective")
    assert played(result, replace(finding, link_dead=False)).verdict == "selective"


def test_a_clearing_time_that_takes_a_dead_link_is_played_with_one():
    upper = overcurrent(4, accelerate={"when": "not R2.high.start", "delay_s": 0.1})
    devices = {"R1": relay("AB", upper), "R2": relay("BC", overcurrent(0.1, 300))}
    ((finding, run),) = shown(small(devices, link="fibre"), "clearing_time")
    assert (finding.link_dead, run.cleared_ms) == (True, 4070)


def test_a_blocked_differential_is_switched_off_in_its_operating_case():
    result = feedersim.check(differential(0.34) | {"operating_cases": {"a, b": {"load_scale": 2}}})
    ((finding, run),) = shown(result, "grading")
    assert (finding.case, run.verdict) == ("normal, differential blocked", "unselective")
    assert feedersim.run(result.scenario(finding)).verdict == "unselective"
    assert played(result, replace(finding, case="normal")).verdict == "selective"
    other = played(result, replace(finding, case="a, b, differential blocked"))
    assert (other.scenario.operating_case, other.verdict) == ("a, b", "unselective")


def test_a_short_dead_time_recloses_onto_the_island():
    machine = {"kind": "synchronous", "bus": "B", "mva": 1, "loss_of_mains_s": 0.5}
    device = relay("AB", overcurrent(0.2), reclose={"dead_times_s": [0.3, 30]})
    result = small({"R": device}, loaded(1000) | {"generators": {"G": machine}})
    ((_, run),) = shown(result, "dead_time")
    assert "onto a live island" in run.reason


def test_a_short_reclaim_time_never_locks_out():
    device = relay("AB", overcurrent(0.5), reclose={"dead_times_s": [2], "reclaim_s": 0.5})
    ((_, run),) = shown(small({"R": device}), "reclaim_time")
    assert run.verdict == "uncleared"


def test_a_recloser_locks_out_before_a_sectionalizer_that_counts_too_far():
    recloser = relay("AB", overcurrent(0), reclose={"dead_times_s": [0.3, 30]})
    ((_, run),) = shown(small({"R": recloser, "S": sectionalizer("BC", 4)}), "sectionalizer")
    assert (run.verdict, run.open) == ("unselective", ("R",))


def test_a_sequence_goes_wrong_for_the_same_reason():
    fast = {"function": "logic", "when": "R1.high.start and not R2.high.start", "delay_s": 0.03}
    devices = {"R1": relay("AB", {"high": overcurrent(0.5, 500), "x": fast})}
    result = small(devices | {"R2": relay("BC", overcurrent(0.1))}, link="60ms")
    ((finding, run),) = shown(result, "sequence")
    assert run.verdict == "unselective" and finding.message.endswith(run.reason)


def test_a_broken_wire_trips_the_stage_that_is_too_fast():
    upper = relay("AB", {"high": overcurrent(0.5), "wire": BROKEN | {"delay_s": 0.1}})
    lower = relay("BC", {"high": overcurrent(0.1), "wire": BROKEN})
    result = small({"R1": upper, "R2": lower}, loaded(1000))
    (finding,) = (x for x in result.violations if "wire breaks behind R2" in x.message)
    assert times_ms(played(result, finding), "R1", "trip", "wire")
    assert finding.to_json()["fault"] == {"line": "BC", "position": 0.5, "phase": "L1"}


def test_a_fault_in_a_series_element_is_played_on_the_bus_behind_its_relay():
    net = network(["AB", "CD"])
    net["series_impedances"] = {"coil": {"from": "B", "to": "C", "x_ohm": 1}}
    devices = {"R1": relay("AB", overcurrent(0.1)), "R2": relay("coil", overcurrent(0.3), "B")}
    result = small(devices, net)
    ((finding, _),) = shown(result, "grading")
    run = played(result, replace(finding, fault=Fault("coil", 0, "L2-L3")))
    assert (run.scenario.events[0].fault.bus, run.verdict) == ("C", "unselective")


def test_a_finding_without_a_fault_or_of_another_scheme_has_no_scenario():
    result = small({"R": relay("AB", overcurrent(0.1, 20))}, loaded(1000))
    load = next(finding for finding in result.findings if finding.kind == "load")
    with pytest.raises(feedersim.InputError, match="no fault decides"):
        result.scenario(load)
    with pytest.raises(feedersim.InputError, match="no operating case 'winter'"):
        result.scenario(replace(load, fault=Fault("AB", 0, "L1-E"), case="winter"))


def test_the_json_has_the_keys_of_a_fault_event():
    findings = json.loads(json.dumps(checked("short zone").to_json()))["findings"]
    (backup,) = (each for each in findings if each["kind"] == "backup_reach")
    assert backup["fault"] == {
        "line": "Short",
        "position": 1,
        "phases": "L2-L3",
        "resistance_ohm": 5,
    }
    assert backup["failed"] == "R2"
    assert Finding("load", "ok", (), "").to_json()["fault"] is None


@pytest.mark.parametrize("fault", [Fault("B", None, "L1-E", 2.5), *WIRES])
def test_each_class_of_fault_survives_the_journal_and_a_scenario(fault):
    finding = Finding("blind", "ok", ("R",), "", case="normal", fault=fault, also_failed=("R",))
    bound = Bound("reach", "R", "high", "pickup_a", "most", 1, "", "normal", fault=fault)
    verdict = CaseVerdict([bound], [], [], [], [], finding, None, "normal", "", [], [])
    back = verdict_from(json.loads(json.dumps(_as_lists(verdict))))
    run = played(small({"R": relay("AB", overcurrent(0.1))}), finding)
    faults = [back.bounds[0].fault, back.fed_back.fault, case_of(run.scenario).actions[-1].fault]
    assert back == verdict
    assert [(type(each), each) for each in faults] == [(type(fault), fault)] * 3
