"""Schemes that talk: acceleration, blocking and release over a link."""

import pytest

from feedersim import InputWarning
from tests.builders import fault, overcurrent, play, relay, scheme, times_ms


def pair(upper, lower=None, **more):
    return scheme({"R1": relay("AB", upper), "R2": relay("BC", lower or overcurrent(0.2))}, **more)


ACCELERATED = pair(overcurrent(0.5, accelerate={"when": "not R2.high.start", "delay_s": 0.05}))
BLOCKING = pair(overcurrent(0.05, block={"when": "R2.high.start"}))


def test_at_one_instant_a_message_comes_before_a_timer():
    assert play(BLOCKING, fault("CD"), link="50ms").verdict == "selective"
    late = play(BLOCKING, fault("CD"), link="51ms")
    assert late.reason == "R1 tripped at 70 ms: R2's start reached it 1 ms too late."


def test_a_dead_link_blocks_nothing():
    result = play(BLOCKING, {"link_down": {"between": ["R2", "R1"]}}, fault("CD", at_s=5))
    assert result.verdict == "unselective"
    assert "time to live had run out" in result.reason


def test_a_block_that_is_stuck_on_a_lost_link_ends_with_its_time_to_live():
    # The frame of 48 ms is the last to arrive, at 49 ms, and lives 3 × 32 ms.
    result = play(BLOCKING, fault("CD"), {"at_s": 0.06, "link_down": {}})
    assert times_ms(result, "R1", "expired") == [145]
    assert times_ms(result, "R1", "trip") == [195]


def test_a_link_that_comes_back_accelerates_again():
    outage = {"link_down": {"for_s": 10}}
    assert play(ACCELERATED, outage, fault("AB", at_s=9)).cleared_ms == 570
    assert play(ACCELERATED, outage, fault("AB", at_s=11.1)).cleared_ms == 120


def test_a_signal_of_bad_quality_accelerates_nothing():
    spoilt = {"bad_quality": {"device": "R2", "for_s": 2}}
    assert play(ACCELERATED, spoilt, fault("AB", at_s=1)).cleared_ms == 570
    assert play(ACCELERATED, spoilt, fault("AB", at_s=2.1)).cleared_ms == 120


@pytest.mark.parametrize("link", ["fibre", "900ms", "7s"])
def test_subscribers_hold_valid_values_when_a_run_begins(link):
    for seed in range(5):
        result = play(ACCELERATED, fault("AB"), fault("AB", at_s=20), link=link, seed=seed)
        assert (result.cleared_ms, times_ms(result, "R1", "expired")) == (120, [])


def test_the_phase_of_the_heartbeat_comes_from_the_seed():
    results = [play(ACCELERATED, {"link_down": {}}, seed=seed) for seed in range(30)]
    noticed_ms = [times_ms(result, "R1", "expired")[0] for result in results]
    assert 2000 <= min(noticed_ms) < 2200 and 2800 < max(noticed_ms) <= 3000


def test_a_stage_for_signalling_trips_no_switch_but_releases_another():
    lower = {"high": overcurrent(0.1, signal_only=True)}
    result = play(pair(overcurrent(0, release={"when": "R2.high.trip"}), lower), fault("CD"))
    assert (result.verdict, result.tripped, result.cleared_ms) == ("selective", ("R1",), 171)


def test_the_position_of_a_switch_is_a_signal():
    upper = overcurrent(0.1, release={"when": "R2.open"})
    result = play(pair(upper), fault("CD"), fault("AB", at_s=0.1))
    assert times_ms(result, "R1", "trip") == []  # the nearer fault takes R2's current away
    result = play(pair(upper), fault("CD"), fault("AB", at_s=1))
    assert times_ms(result, "R1", "trip") == [1120]


def test_a_hold_time_covers_an_upper_relay_that_resets_slowly():
    def verdict(hold_s):
        slow = pair(overcurrent(0.02, block={"when": "R2.high.start", "hold_s": hold_s}))
        slow["devices"]["R1"]["timing"] = {"reset_ms": 60}
        return play(slow, fault("CD")).verdict

    assert (verdict(0), verdict(0.03)) == ("unselective", "selective")


def test_a_devices_own_signals_need_no_link():
    stages = {"low": overcurrent(0.01, block={"when": "R1.high.start"}), "high": overcurrent(0.3)}
    result = play(pair(stages), fault("AB"), link={"latency_ms": 1, "loss": 1})
    assert result.cleared_ms == 370
    assert not [event for event in result.events if event.event == "send"]


def test_the_link_of_a_pair_wins_over_the_schemes_and_the_flag_over_both():
    slow = {**ACCELERATED, "links": [{"between": ["R1", "R2"], "link": {"latency_ms": 60}}]}
    assert play(slow, fault("CD")).verdict == "unselective"
    assert play(slow, fault("CD"), link="fibre").verdict == "selective"


def test_an_outage_between_devices_that_never_talk_is_pointed_out():
    with pytest.warns(InputWarning, match="exchange no messages"):
        play(pair(overcurrent(0.5)), {"link_down": {"between": ["R1", "R2"]}})
