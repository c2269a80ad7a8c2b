"""A verdict must not be fooled by a long story, and its reason must name the true cause."""

import pytest

from tests.builders import failure, fault, network, overcurrent, play, relay, scheme, sectionalizer

SHOTS = {"dead_times_s": [0.3, 30]}
BRANCHED = network(["AB", "BC", "BD"])


def test_a_fault_that_was_isolated_long_ago_excuses_no_later_trip():
    devices = {
        "R1": relay("AB", overcurrent(0.1), reclose=SHOTS),
        "R2": relay("BC", overcurrent(0.5)),
        "S": sectionalizer("BD"),
    }
    result = play(scheme(devices, BRANCHED), fault("BD"), fault("BC", at_s=200))
    assert result.verdict == "unselective"
    assert result.reason.endswith("its stage 'high' is faster than R2 for this fault.")


def test_a_sectionalizer_that_cuts_off_a_fault_below_its_pickup_is_unsafe():
    devices = {"R": relay("AB", overcurrent(0), reclose=SHOTS), "S": sectionalizer("BC", counts=1)}
    faults = [fault("CD", clears_after_openings=1), fault("CD", at_s=0.6, phases="L1-E")]
    assert play(scheme(devices), *faults).verdict == "unsafe"


def test_a_sectionalizer_that_opens_after_the_reclosure_is_not_said_to_open_in_the_dead_time():
    devices = {"R": relay("AB", overcurrent(0), reclose=SHOTS), "S": sectionalizer("BC", counts=1)}
    assert (
        "S opened at 1090 ms" in play(scheme(devices), fault("CD", clears_after_openings=1)).reason
    )


def test_a_reclosure_onto_the_fault_is_not_said_to_hold():
    devices = {
        "R1": relay("AB", overcurrent(0.4)),
        "R2": relay("BC", overcurrent(0), reclose=SHOTS),
    }
    result = play(scheme(devices), fault("CD"), failure("R2", "breaker", at_s=0.2))
    assert result.verdict == "backup" and result.reason.endswith("R2 reclosed at 430 ms.")


def test_the_link_is_not_blamed_for_a_trip_that_a_perfect_one_would_not_prevent():
    upper = overcurrent(0.15, accelerate={"when": "not R2.high.start", "delay_s": 0.05})
    devices = {"R1": relay("AB", upper), "R2": relay("BC", overcurrent(0.5))}
    assert "is faster than R2" in play(scheme(devices), fault("CD"), link="70ms").reason


def test_a_primary_device_that_was_never_released_is_not_called_slow():
    lower = overcurrent(0.1, release={"when": "R1.open"})
    devices = {"R1": relay("AB", overcurrent(0.5)), "R2": relay("BC", lower)}
    assert "its condition held it back" in play(scheme(devices), fault("CD")).reason


def test_with_two_sources_the_rival_is_the_device_on_the_same_side():
    devices = {
        "A": relay("BC", overcurrent(0.5)),
        "Y": relay("BC", overcurrent(0.5), at="C"),
        "Z": relay("CD", overcurrent(0.1), at="D"),
    }
    assert "is faster than Y" in play(scheme(devices, network(sources="AD")), fault("BC")).reason


def test_a_source_with_no_breaker_is_named_as_the_cause():
    one_sided = scheme({"R": relay("AB", overcurrent(0.1))}, network(sources="AD"))
    assert "no breaker lies between" in play(one_sided, fault("BC")).reason


def test_a_trip_on_load_is_timed_before_the_fault():
    result = play(scheme({"R": relay("AB", overcurrent(0.1, 1))}), fault("BC", at_s=5))
    assert result.reason.startswith("R tripped 4.880 s before the fault: its stage 'high' saw 1.7")


def test_a_relay_whose_stage_is_switched_off_is_still_primary():
    devices = {
        "R1": relay("AB", overcurrent(0.4)),
        "R2": relay("BC", overcurrent(0, enabled=False)),
    }
    assert play(scheme(devices), fault("CD")).verdict == "unselective"


@pytest.mark.parametrize(("dead_s", "verdict"), [(5, "selective"), (0.1, "unselective")])
def test_a_late_trip_of_an_open_breaker_is_wrong_only_if_it_still_stands_at_the_closing(
    dead_s, verdict
):
    late = {"function": "logic", "when": "R2.dip.start", "hold_s": 0.5}
    dip = {"function": "undervoltage", "pickup_percent": 50, "delay_s": 0, "signal_only": True}
    devices = {
        "R1": relay(
            "AB", {"high": overcurrent(0), "late": late}, reclose={"dead_times_s": [dead_s]}
        ),
        "R2": relay("BC", {"dip": dip | {"min_voltage_percent": 1}}),
    }
    events = [fault("AB", phases="L2-L3-E", clears_after_openings=1)]
    assert play(scheme(devices), *events, link="100ms").verdict == verdict
