import pytest

import feedersim
from tests.builders import (
    ROOT,
    fault,
    kozarje,
    network,
    overcurrent,
    play,
    relay,
    scheme,
    shipped,
    times_ms,
)

# I²t is 10⁶ A²s to melt it, and 1.44·10⁶ to clear.
FUSE = {
    "kind": "fuse",
    "line": "BC",
    "at": "B",
    "melting": [[100, 100], [10_000, 0.01]],
    "clearing": [[120, 100], [12_000, 0.01]],
}


def by_hand(name, is_open, at_s):
    return {"at_s": at_s, "switch": {"name": name, "open": is_open}}


def test_a_fuse_melts_and_clears_by_its_curves_in_the_faulted_phase_only():
    result = play(scheme({"F": FUSE}, network(neutral="solid")), fault("CD", phases="L2-E"))
    current_a = result.events[1].get("current_a")
    assert times_ms(result, "F", "trip") == pytest.approx([1e9 / current_a**2], abs=0.01)
    assert result.cleared_ms == pytest.approx(1.44e9 / current_a**2, abs=0.01)
    assert [e.get("poles") for e in result.events if e.event == "open"] == [["L2"]]
    assert (result.verdict, result.open, result.customers_off) == ("selective", ("F",), 20)


@pytest.mark.parametrize("dead_s", [0.5, 20])
def test_a_fuse_remembers_the_heat_of_the_fast_shot(dead_s):
    recloser = relay(
        "AB", overcurrent(0, shots=[1]), reclose={"dead_times_s": [dead_s]}, timing={"close_ms": 0}
    )
    result = play(scheme({"R": recloser, "F": FUSE}), fault("CD"))
    current_a = next(e for e in result.events if e.device == "F").get("current_a")
    cold_ms = 1e9 / current_a**2
    heat = max(70 / cold_ms - dead_s / 30, 0)
    assert times_ms(result, "F", "trip")[0] - times_ms(result, "R", "close")[0] == pytest.approx(
        (1 - heat) * cold_ms, abs=0.2
    )


def test_the_fast_shot_is_back_after_the_reclaim_time():
    faults = [fault("third", at_s, clears_after_openings=1) for at_s in (0, 100)]
    result = play(ROOT / "configs" / "fuse-saving.yaml", *faults)
    assert (times_ms(result, "R", "trip", "fast"), result.open) == ([20, 100_020], ())


def test_check_grades_a_relay_over_a_fuses_clearing_time_but_not_its_saving_shot():
    too_fast = feedersim.check(scheme({"R": relay("AB", overcurrent(0.1)), "F": FUSE}))
    assert ("grading", ("F", "R")) in [(f.kind, f.devices) for f in too_fast.violations]
    saving = feedersim.check(ROOT / "configs" / "fuse-saving.yaml")
    assert {f.stages[-1] for f in saving.findings if f.kind == "grading"} == {"slow"}


def test_a_manual_switch_that_is_opened_on_a_fault_is_unsafe():
    net = network(switches={"M": {"line": "BC", "at": "B"}})
    assert play(scheme({}, net), fault("CD"), by_hand("M", True, 1)).verdict == "unsafe"
    assert play(scheme({}, net), by_hand("M", True, 1)).verdict == "quiet"


def test_closed_by_hand_onto_the_fault_a_recloser_locks_out_at_once():
    recloser = relay("AB", overcurrent(0), reclose={"dead_times_s": [0.3]})
    result = play(scheme({"R": recloser}), fault("CD"), by_hand("R", False, 100))
    assert times_ms(result, "R", "lockout") == [500, 100_070]


def test_after_back_feeding_the_tie_is_primary():
    events = [by_hand("RM", True, 0), by_hand("Tie", False, 1), fault("A2-A3", 2)]
    result = play(ROOT / "configs" / "two-feeders-restoring.yaml", *events)
    assert (result.verdict, result.tripped) == ("selective", ("Tie",))


def test_a_dead_link_restores_nothing():
    scenario = feedersim.load_scenario(shipped("restoration-1"))
    result = play(scenario.scheme, {"link_down": {}}, fault("Bar-A1", 5))
    assert (result.open, result.customers_off) == (("RA",), 600)


def test_a_storm_has_its_faults_within_its_time_and_follows_the_seed():
    storm = {"at_s": 10, "storm": {"faults": 40, "for_s": 600}}
    first, again, other = (play(kozarje("proposed"), storm, seed=seed).events for seed in (1, 1, 2))
    times_s = [event.t_s for event in first if event.event == "fault"]
    assert len(times_s) == 40 and 10 <= min(times_s) < max(times_s) <= 610
    assert first == again != other


@pytest.mark.parametrize(
    ("prefix", "words"),
    [
        ("generation-1", "blinding"),
        ("generation-2", "sympathetic"),
        ("generation-3", "live island"),
        ("fuse-1", "Spur was saved"),
    ],
)
def test_the_reason_names_what_generation_or_a_fast_shot_did(prefix, words):
    assert words in feedersim.run(shipped(prefix)).reason


def test_a_generator_feeds_the_fault_until_it_trips_on_loss_of_mains():
    result = play(ROOT / "configs" / "two-feeders.yaml", fault("Bar-A1", clears_after_openings=1))
    assert (times_ms(result, "RA", "open"), result.cleared_ms, result.open) == ([170], 370, ())
