"""`check` and `grade` on feeders whose laterals and loads have fewer than three phases."""

import math

import pytest

import feedersim
from feedersim.model.fault_types import all_of_kind
from feedersim.model.network.phasing import Phasing
from tests.builders import ALFE70, fault, network, overcurrent, play, relay, scheme

PHASE_KV = 20 / math.sqrt(3)
BARE = {**ALFE70, "c_nf_per_km": 0, "c0_nf_per_km": 0}


def forked(**loads_a):
    """A trunk to C, with a lateral on L2 from B to D and one on L1 and L3 from C to E."""
    data = network(["AB", "BC", "BD", "CE"], neutral="solid", conductor=BARE)
    data["lines"]["BD"]["phases"], data["lines"]["CE"]["phases"] = "L2", "L1-L3"
    data["loads"] = {
        key: {"bus": key[0], "phases": key[1:], "kw": current_a * PHASE_KV, "customers": 1}
        for key, current_a in loads_a.items()
    }
    return data


def earth(pickup_a, delay_s=0.5):
    return {"function": "earth_fault", "pickup_a": pickup_a, "delay_s": delay_s}


def checked(devices, net, **criteria):
    criteria = {"cold_load_multiple": 0, "inrush_multiple": 0, **criteria}
    return feedersim.check(scheme(devices, net, operating_cases={}, criteria=criteria))


def row(result, device, stage, key="pickup_a"):
    (found,) = (x for x in result.settings if (x.device, x.stage, x.key) == (device, stage, key))
    return found


def test_the_pickups_stay_above_the_heaviest_phase_and_the_residual():
    head = relay("AB", {"phase": overcurrent(0.5, 100), "earth": earth(20)})
    result = checked({"R": head}, forked(DL2=60, EL1=20, EL3=20))
    assert row(result, "R", "phase").lower.value == pytest.approx(1.2 * 60, rel=1e-3)
    assert row(result, "R", "earth").lower.value == pytest.approx(1.2 * 40, rel=0.01)
    (finding,) = result.violations
    assert finding.kind == "load" and "uneven loads" in finding.message


def test_an_earth_pickup_stays_above_the_residual_that_a_blown_fuse_leaves():
    devices = {
        "R": relay("AB", {"phase": overcurrent(0.5, 100), "earth": earth(20)}),
        "F": {"kind": "fuse", "line": "BD", "at": "B", "type": "25K"},
    }
    net = forked(DL2=30, EL1=30, EL3=30)
    assert play(scheme(devices, net), fault("BD")).tripped == ("F", "R")
    bound = row(checked(devices, net), "R", "earth").lower
    assert bound.value == pytest.approx(1.2 * 30, rel=0.01) and "once F has opened" in bound.because


def test_cold_load_raises_the_residual_too():
    head = relay("AB", {"phase": overcurrent(0.5, 200), "earth": earth(70)})
    result = checked({"R": head}, forked(DL2=50), cold_load_multiple=2)
    assert row(result, "R", "earth").lower.value == pytest.approx(100, rel=0.01)


def test_a_phase_stage_must_see_the_end_of_a_single_phase_line_if_nothing_else_does():
    devices = {"R": relay("AB", overcurrent(0.5, 1000)), "L": relay("BD", overcurrent(0.1, 1900))}
    result = checked(devices, forked())
    source_ohm = 1.1 * 20**2 / 250 * complex(0.1, 1) / abs(complex(0.1, 1))
    loop_ohm = source_ohm + 6 * (2 * complex(0.41, 0.38) + complex(0.56, 1.59)) / 3
    assert row(result, "L", "high").upper.value == pytest.approx(
        0.8 * 1000 * PHASE_KV / abs(loop_ohm), rel=1e-3
    )
    assert any(x.kind == "blind" and "L2-E" in x.message for x in result.violations)


def test_an_arc_is_shorter_at_a_low_voltage():
    net = network(["AB"], neutral="solid", conductor=BARE, km=1, loads={})
    net["buses"] = {"A": {"kv": 4}, "B": {"kv": 4}}
    # An arc of 2 Ω in each phase draws about 810 A, and one of 5 Ω only 370 A.
    assert checked({"R": relay("AB", overcurrent(0.1, 600))}, net).passed
    (finding,) = checked({"R": relay("AB", overcurrent(0.1, 600))}, net, arc_ohm=12.5).violations
    assert finding.kind == "blind"


def test_a_finding_of_damage_names_a_fault_that_the_conductor_carries():
    net = forked()
    net["conductors"]["thin"] = {**BARE, "withstand_ka_1s": 1}
    net["lines"]["CE"]["sections"] = [{"conductor": "thin", "km": 1}]
    (finding,) = checked({"R": relay("AB", overcurrent(1, 300))}, net).violations
    assert finding.kind == "damage" and "at 0 % of CE" in finding.message


def test_motors_are_named_as_not_judged():
    result = checked(
        {"R": relay("AB", overcurrent(0.1))}, forked() | {"motors": {"M": {"bus": "C", "mva": 1}}}
    )
    assert [x.severity for x in result.findings if x.kind == "motors"] == ["warning"]


def test_a_first_scheme_has_one_relay_behind_the_stations_regulators():
    net = forked(DL2=20)
    net["buses"]["S"], net["sources"]["A"]["bus"] = {"kv": 20}, "S"
    net["regulators"] = {x: {"from": "S", "to": "A", "phases": x} for x in ("L1", "L2", "L3")}
    devices = feedersim.first_scheme(net, reclosers=["BD", "CE"]).devices
    assert {name: list(device.stages) for name, device in devices.items()} == {
        "Relay AB": ["phase", "earth"],
        "Recloser BD": ["phase"],
        "Recloser CE": ["phase", "earth"],
    }


@pytest.mark.parametrize("style", [None, "permissive"])
def test_graded_settings_are_selective_for_a_fault_in_every_phase(style):
    net = forked(DL2=25, EL1=30, EL3=10, CL2=15)
    first = feedersim.first_scheme(net, reclosers=["BC", "BD", "CE"])
    graded = feedersim.grade(first, link=style and "fibre", style=style)
    assert graded.passed and graded.proved
    for line, poles in Phasing(first.network).of_line.items():
        for phases in (
            x for kind in ("L1-E", "L2-L3", "L2-L3-E") for x in all_of_kind(kind, poles)
        ):
            for position, ohm in ((0, 0), (1, 5)):
                event = fault(line, position=position, phases=phases, resistance_ohm=ohm)
                assert play(graded.scheme, event).verdict == "selective", event


def test_each_of_three_single_phase_reclosers_answers_for_its_own_phase():
    net = forked(DL2=20, EL1=20, EL3=20)
    net["buses"]["S"], net["sources"]["A"]["bus"] = {"kv": 20}, "S"
    net["switches"] = {x: {"from": "S", "to": "A", "phases": x} for x in ("L1", "L2", "L3")}
    result = checked({x: relay(x, overcurrent(0.1, 200), at="S") for x in net["switches"]}, net)
    assert not [x for x in result.findings if x.severity != "ok" and x.kind != "earth_reach"]
    assert "L2-E" in row(result, "L2", "high").upper.because


@pytest.mark.parametrize(
    "line, words", [("X", "next to no length.* follows, AB"), ("BD", "three phases")]
)
def test_zones_are_refused_where_there_is_no_three_phase_line(line, words):
    net = forked()
    net["buses"]["S"], net["sources"]["A"]["bus"] = {"kv": 20}, "S"
    net["lines"]["X"] = {"from": "S", "to": "A", "sections": [{"conductor": "wire", "km": 0.001}]}
    with pytest.raises(feedersim.InputError, match=words):
        feedersim.zones(scheme({"R": relay(line, {}, at=net["lines"][line]["from"])}, net))


def test_a_single_phase_device_is_injected_in_its_own_phase():
    stage = overcurrent(0.1, direction="forward")
    result = feedersim.inject(scheme({"R": relay("BD", stage)}, forked()), "R")
    assert result.passed and {shot.phases for shot in result.shots} == {"L2-E"}
