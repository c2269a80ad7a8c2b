"""Reclosing, counting, failures and verdicts."""

import pytest

from tests.builders import (
    failure,
    fault,
    network,
    overcurrent,
    play,
    relay,
    scheme,
    sectionalizer,
    times_ms,
)


def recloser(*dead_times_s, line="AB", stage=None, **more):
    return relay(line, stage or overcurrent(0), reclose={"dead_times_s": dead_times_s, **more})


GRADED = scheme({"R1": relay("AB", overcurrent(0.4)), "R2": relay("BC", overcurrent(0.1))})


def test_a_permanent_fault_uses_every_dead_time_and_locks_out():
    result = play(scheme({"R": recloser(0.3, 30)}), fault("BC"))
    assert times_ms(result, "R", "open") == [70, 500, 30_630]
    assert times_ms(result, "R", "close") == [430, 30_560]
    assert times_ms(result, "R", "lockout") == [30_630]
    assert (result.cleared_ms, result.open, result.customers_off) == (70, ("R",), 30)


@pytest.mark.parametrize(("second_s", "dead_ms"), [(60.4, 30_000), (60.42, 300)])
def test_the_reclaim_time_runs_from_the_close(second_s, dead_ms):
    faults = [fault("BC", at_s, clears_after_openings=1) for at_s in (0, second_s)]
    result = play(scheme({"R": recloser(0.3, 30)}), *faults)
    assert times_ms(result, "R", "close")[1] - times_ms(result, "R", "open")[1] == dead_ms + 60


def test_only_the_chosen_stages_start_reclosing():
    stages = {"high": overcurrent(0, 3000), "low": overcurrent(0.2)}
    chosen = scheme({"R": recloser(0.3, stage=stages, started_by=["low"])})
    assert play(chosen, fault("CD", clears_after_openings=1)).open == ()
    assert play(chosen, fault("AB", clears_after_openings=1)).open == ("R",)


def test_a_breaker_that_closes_onto_a_standing_trip_opens_again():
    device = {**recloser(0.01), "timing": {"reset_ms": 200}}
    assert times_ms(play(scheme({"R": device}), fault("BC")), "R", "open") == [70, 190]


def test_a_recloser_that_would_pump_for_ever_ends_the_run_with_a_message():
    result = play(scheme({"R": recloser(0.3, stage=overcurrent(2), reclaim_s=1)}), fault("BC"))
    assert result.verdict == "uncleared"
    assert "R kept reclosing" in result.reason


def test_a_sectionalizer_does_not_count_what_a_device_behind_it_clears():
    devices = {
        "R1": relay("AB", overcurrent(0.4)),
        "S": sectionalizer("BC", counts=1),
        "R2": recloser(0.3, line="CD"),
    }
    result = play(scheme(devices), fault("CD"))
    assert (times_ms(result, "S", "count"), result.open) == ([], ("R2",))


@pytest.mark.parametrize(("second_s", "opened"), [(8, ("S",)), (12, ())])
def test_a_sectionalizer_forgets_its_count_after_healthy_supply(second_s, opened):
    devices = {"R": recloser(0.3, 30), "S": sectionalizer("BC", count_reset_s=10)}
    faults = [fault("CD", at_s, clears_after_openings=1) for at_s in (0, second_s)]
    result = play(scheme(devices), *faults)
    assert (result.open, result.tripped) == (opened, ("R",))


def test_a_sectionalizer_counts_earth_faults_only_with_an_earth_pickup():
    earth = {"function": "earth_fault", "pickup_a": 30, "delay_s": 0.1}
    for more, opened in (({}, ("R",)), ({"earth_pickup_a": 25}, ("S",))):
        devices = {"R": recloser(0.3, 30, stage=earth), "S": sectionalizer("BC", **more)}
        assert play(scheme(devices), fault("CD", phases="L2-E")).open == opened


def test_a_sectionalizer_that_is_still_opening_at_the_reclosure_is_unsafe():
    slow = sectionalizer("BC", counts=1, timing={"open_ms": 380})
    result = play(scheme({"R": recloser(0.3, 30), "S": slow}), fault("CD"))
    assert result.verdict == "unsafe"
    assert "S opened at 470 ms" in result.reason and "R reclosed 40 ms before" in result.reason


def test_a_failed_breaker_trips_but_stays_closed_and_its_backup_clears():
    result = play(GRADED, failure("R2", "breaker"), fault("CD"))
    assert (result.verdict, result.tripped, result.open) == ("backup", ("R1", "R2"), ("R1",))


def test_a_protection_that_fails_while_started_never_trips():
    result = play(GRADED, fault("CD"), failure("R2", at_s=0.05))
    assert (result.verdict, result.tripped, result.cleared_ms) == ("backup", ("R1",), 470)


def test_with_primary_and_backup_failed_the_fault_is_uncleared():
    result = play(GRADED, failure("R1", "breaker"), failure("R2"), fault("CD"))
    assert (result.verdict, result.cleared_ms) == ("uncleared", None)
    assert "R2's protection failed" in result.reason


def test_a_device_beyond_the_backup_is_unselective():
    devices = {**GRADED["devices"], "R1": relay("AB", overcurrent(0.05))}
    result = play(
        scheme({**devices, "R3": relay("CD", overcurrent(0))}), failure("R3"), fault("CD")
    )
    assert result.verdict == "unselective"
    assert "is faster than R2" in result.reason


def test_a_fault_at_position_zero_is_behind_the_device_and_one_on_the_bus_is_not():
    assert play(GRADED, fault("BC", position=0)).tripped == ("R2",)
    on_bus = play(GRADED, {"fault": {"bus": "B"}})
    assert (on_bus.verdict, on_bus.tripped) == ("selective", ("R1",))


def test_a_fault_that_goes_out_by_itself_is_quiet():
    result = play(GRADED, fault("CD", for_s=0.05))
    assert (result.verdict, result.cleared_ms) == ("quiet", None)


def test_a_trip_is_judged_by_the_fault_of_its_own_time():
    devices = {"R1": recloser(0.3), "R2": relay("BC", overcurrent(0.1))}
    faults = [fault("CD", clears_after_openings=1), fault("AB", 100, clears_after_openings=1)]
    assert play(scheme(devices), *faults).verdict == "unselective"


def test_two_faults_at_once_are_each_cleared_by_their_own_device():
    net = network(["AB", "BC", "BD"], neutral="isolated")
    devices = {**GRADED["devices"], "R3": relay("BD", overcurrent(0.1))}
    result = play(scheme(devices, net), fault("BC", phases="L1-E"), fault("BD", 1, phases="L2-E"))
    assert (result.verdict, result.tripped) == ("selective", ("R2", "R3"))
    assert times_ms(result, "R2", "start") == [1020]  # one earth fault alone draws next to nothing


def test_the_source_voltage_scales_the_currents():
    def current_a(voltage_pu):
        return play(GRADED, fault("CD"), source_voltage_pu=voltage_pu).events[1].get("current_a")

    assert current_a(1.1) == pytest.approx(1.1 * current_a(1))


def test_scatter_stays_within_its_tolerance_and_is_off_unless_asked_for():
    scattered = {**GRADED, "scatter": {"timing_percent": 10, "delay_percent": 5}}
    cleared_ms = [play(scattered, fault("CD"), seed=seed).cleared_ms for seed in range(40)]
    assert 170 - 12 <= min(cleared_ms) < 166 and 174 < max(cleared_ms) <= 170 + 12
    assert {play(GRADED, fault("CD"), seed=seed).cleared_ms for seed in range(3)} == {170}


def test_scatter_of_the_pickup_decides_a_fault_on_the_edge():
    current_a = play(GRADED, fault("CD")).events[1].get("current_a")
    edge = scheme({"R": relay("AB", overcurrent(0, current_a), scatter={"pickup_percent": 3})})
    results = [play(edge, fault("CD"), seed=seed) for seed in range(12)]
    assert {result.verdict for result in results} == {"selective", "uncleared"}
