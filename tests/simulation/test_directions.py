"""Directional stages on real networks, where the right answer follows from the topology."""

import math

import pytest

from tests.builders import CABLE, fault, network, overcurrent, play, relay, scheme

FEEDERS = ["AB", "AC", "AD"]
# Three cables of 3 km: the coil that cancels their capacitance is 1/(3ωC).
RESONANCE_OHM = 1 / (3 * 100 * math.pi * 9 * 300e-9)
NEUTRALS = {
    "solid": "solid",
    "resistor": {"r_ohm": 80},
    "reactor": {"r_ohm": 0.1, "x_ohm": 12},
    "coil": {"x_ohm": 0.9 * RESONANCE_OHM, "parallel_r_ohm": 2000},
    "isolated": "isolated",
}


def started(result):
    return {event.device for event in result.events if event.event == "start"}


def on_every_feeder(stage, neutral):
    net = network(FEEDERS, neutral=NEUTRALS[neutral], conductor=CABLE)
    return scheme({line: relay(line, stage) for line in FEEDERS}, net)


@pytest.mark.parametrize("phases", ["L1-L2-L3", "L2-L3", "L3-L1", "L1-L2-E", "L3-E"])
@pytest.mark.parametrize("position", [0, 0.5, 1])
def test_directional_relays_cut_a_faulted_line_out_from_between_two_sources(phases, position):
    net = network(sources="AD", neutral="solid")
    forward = overcurrent(0.1, direction="forward")
    devices = {
        "BC": relay("BC", forward),
        "CB": relay("BC", forward, at="C"),
        "BA": relay("AB", forward, at="B"),
        "CD": relay("CD", forward),
    }
    result = play(scheme(devices, net), fault("BC", position=position, phases=phases))
    assert started(result) == {"BC", "CB"}
    assert (result.verdict, result.cleared_ms, result.customers_off) == ("selective", 170, 0)


def test_a_reverse_stage_sees_only_what_is_behind():
    behind = scheme({"R": relay("BC", overcurrent(0, direction="reverse"))}, network(sources="AD"))
    assert started(play(behind, fault("AB", position=1))) == {"R"}
    assert started(play(behind, fault("BC", position=0))) == set()


@pytest.mark.parametrize("neutral", NEUTRALS)
@pytest.mark.parametrize("resistance_ohm", [0, 100])
def test_a_directional_earth_stage_finds_the_faulted_feeder_with_any_neutral(
    neutral, resistance_ohm
):
    # With a solid neutral, a healthy feeder's capacitive current has the angle of a fault's.
    pickup_a = 20 if neutral in ("solid", "reactor") else 0.05
    stage = {
        "function": "earth_fault",
        "pickup_a": pickup_a,
        "delay_s": 0.1,
        "direction": "forward",
    }
    earth_fault = fault("AC", phases="L2-E", resistance_ohm=resistance_ohm)
    assert started(play(on_every_feeder(stage, neutral), earth_fault)) == {"AC"}


def test_without_direction_the_healthy_feeders_trip_on_their_own_capacitance():
    stage = {"function": "earth_fault", "pickup_a": 5, "delay_s": 0.1}
    result = play(on_every_feeder(stage, "isolated"), fault("AC", phases="L1-E"))
    assert (result.verdict, result.tripped) == ("unselective", tuple(FEEDERS))
    assert "not in the part that it feeds" in result.reason


@pytest.mark.parametrize(
    ("neutral", "mode", "current_a"),
    [
        ("isolated", "sin", 11_547 / RESONANCE_OHM * 2 / 3),  # the two healthy cables
        ("isolated", "cos", None),
        ("coil", "cos", 11_547 / 2000),  # the resistor beside the coil
        ("coil", "sin", None),
    ],
)
def test_a_sensitive_stage_measures_the_part_that_its_mode_names(neutral, mode, current_a):
    stage = {"function": "sensitive_earth_fault", "mode": mode, "u0_percent": 20}
    devices = on_every_feeder({**stage, "pickup_a": 2, "delay_s": 0.1}, neutral)
    result = play(devices, fault("AC", phases="L1-E"))
    starts = {e.device: e.get("current_a") for e in result.events if e.event == "start"}
    assert starts == ({"AC": pytest.approx(current_a, rel=0.02)} if current_a else {})


@pytest.mark.parametrize(("u0_percent", "verdict"), [(6, "selective"), (8, "uncleared")])
def test_a_stage_waits_for_its_u0_threshold(u0_percent, verdict):
    # Through 1 kΩ the neutral of 80 Ω stands at about 80 / 1080 = 7.4 %.
    stage = {"function": "earth_fault", "pickup_a": 2, "delay_s": 0.1, "u0_percent": u0_percent}
    result = play(
        scheme({"R": relay("AB", stage)}), fault("BC", phases="L1-E", resistance_ohm=1000)
    )
    assert result.verdict == verdict
