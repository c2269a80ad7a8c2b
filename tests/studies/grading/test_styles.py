"""The schemes that `grade` designs for a link. A permissive one must survive any link at all."""

from functools import cache
from itertools import product
from random import Random

import pytest

import feedersim
from feedersim.model.links import PROFILES
from tests.builders import (
    cli,
    cli_json,
    failure,
    fault,
    kozarje,
    network,
    overcurrent,
    play,
    relay,
    scheme,
    write,
)
from tests.studies.grading.random_feeders import random_feeder

SCATTER = {"timing_percent": 15, "delay_percent": 5, "pickup_percent": 5}
DELAYS_MS = (0, 15, 60, 150, 330, 600, 1100, 2500, 5200, 15_200, 60_000)
RECLOSE = {"reclose": {"dead_times_s": [0.3, 5]}}


def stages():
    return {
        "high": overcurrent(0.2),
        "earth": {"function": "earth_fault", "pickup_a": 30, "delay_s": 0.2},
    }


# U feeds L1 and L2, and N is the neighbouring feeder.
FORK = scheme(
    {
        name: relay(line, stages(), **RECLOSE)
        for name, line in {"U": "AB", "L1": "BC", "L2": "BD", "N": "AE"}.items()
    },
    network(["AB", "BC", "BD", "AE"]),
)
for name in ("L1", "L2", "N"):
    for stage in FORK["devices"][name]["stages"].values():
        stage["locked"] = ["delay_s"]


@cache
def fork(style="permissive", link="5g"):
    result = feedersim.grade(FORK, link=link, style=style)
    assert result.passed
    return result.scheme


def is_spared(name, *events, link):
    return name not in play(fork(), *events, link=link).tripped


@pytest.mark.parametrize("phases", ["L1-E", "L2-L3", "L1-L2-L3"])
def test_a_permission_trips_after_the_guard_time_and_the_links_delay(phases):
    result = play(fork(), fault("AB", phases=phases), link="35ms")
    assert result.cleared_ms == 20 + 20 + 35 + 50
    assert result.verdict == "selective"


def test_later_shots_and_a_dead_link_leave_the_graded_time():
    graded_ms = 20 + 1000 * fork().devices["U"].stages["high"].delay_s + 50
    assert play(fork(), fault("AB"), link="35ms").longest_ms == graded_ms
    assert play(fork(), {"link_down": {}}, fault("AB")).cleared_ms == graded_ms


@pytest.mark.parametrize("first", ["AE", "AB", "BD"])
def test_no_permission_is_left_over_for_the_next_fault(first):
    """The first fault is on another feeder, in the device's own zone, or on the other branch."""
    plain = fork().without_acceleration()
    for gap_s, delay_ms in product((0.07, 0.15, 0.3, 0.6, 1.2, 3), (0, 100, 250, 500, 1100, 2900)):
        events = (fault(first, for_s=0.06), fault("BC", at_s=gap_s))
        found, without = (play(x, *events, link=f"{delay_ms}ms") for x in (fork(), plain))
        assert found.verdict == without.verdict, (gap_s, delay_ms)


def test_without_its_guard_a_late_permission_trips_for_the_next_fault():
    bare = fork().as_data()
    bare["devices"]["U"]["stages"]["guard_of_high"]["when"] = "U.open and not U.open"
    events = (fault("AE", for_s=0.06), fault("BC", at_s=0.3))
    assert "U" in play(bare, *events, link="280ms").tripped
    assert is_spared("U", *events, link="280ms")


@pytest.mark.parametrize("down_s", [0.045, 0.06, 0.08])
def test_a_permission_that_an_outage_leaves_standing_is_not_used(down_s):
    events = (fault("AE", for_s=0.06), {"at_s": down_s, "link_down": {}})
    slow = fork().model_copy(update={"goose": fork().goose.model_copy(update={"min_ms": 900})})
    assert "U" not in play(slow, *events, fault("BC", at_s=1)).tripped


@pytest.mark.parametrize("device", ["U", "L1"])
def test_a_lost_vt_causes_no_wrong_trip(device):
    events = (failure(device, "vt"), fault("AE", at_s=1, for_s=0.06), fault("BC", at_s=1.3))
    assert all(is_spared("U", *events, link=f"{ms}ms") for ms in (0, 280))


def test_the_graded_time_backs_up_a_failed_device_in_every_style():
    for style in ("absence", "permissive", "blocking"):
        assert play(fork(style), failure("L1", "breaker"), fault("BC")).verdict == "backup"


@pytest.mark.parametrize("seed", (0, 12, 17, 18, 19))
def test_on_a_random_feeder_no_delay_profile_or_outage_causes_a_wrong_trip(seed):
    random, data = Random(seed), random_feeder(seed).scheme | {"scatter": SCATTER}
    data["operating_cases"] = {}
    graded = feedersim.grade(data, link="5g", style="permissive").scheme
    plain, lines = graded.without_acceleration(), list(graded.network.lines)
    sooner = 0
    for run in range(200):
        kind = {"phases": random.choice(["L1-E", "L2-L3", "L2-L3-E", "L1-L2-L3"])}
        kind |= {"position": random.random(), "resistance_ohm": random.choice([0, 0, 3, 10])}
        events = [fault(random.choice(lines), at_s=4, **kind)]
        link = random.choice([f"{random.choice(DELAYS_MS)}ms", random.choice(list(PROFILES))])
        if run % 2:
            for_s = random.choice([0.05, 0.4, 3, None])
            events.append({"at_s": random.uniform(0, 6), "link_down": {"for_s": for_s}})
        found, without = (play(each, *events, link=link, seed=run) for each in (graded, plain))
        assert found.verdict == without.verdict, (events, link, found.reason)
        sooner += (found.cleared_ms or 0) < (without.cleared_ms or 0)
    assert sooner >= 5


def test_the_shipped_permissive_scheme_has_no_budget_and_saves_time():
    options = {"positions": 1, "phases": ["L1-E", "L2-L3"], "runs": 50}
    found = feedersim.latency(kozarje("permissive"), links=[], **options)
    assert (found.budget_ms, found.styles) == (None, ("permissive",))
    assert found.links[0].saved_ms > 200


def test_blocking_adds_a_fast_twin_that_waits_as_long_as_an_acceleration_would():
    twin = fork("blocking").devices["U"].stages["high_unless_blocked"]
    accelerated = fork("absence").devices["U"].stages["high"]
    assert (twin.delay_s, twin.pickup_a) == (accelerated.accelerate.delay_s, accelerated.pickup_a)
    assert twin.block.when == "L1.high.start or L2.high.start"


@pytest.mark.parametrize("style", ["absence", "blocking"])
def test_the_other_styles_meet_the_target_on_the_link_that_they_were_graded_for(style):
    link = {"percentiles_ms": {50: 20, 99: 40, 99.9: 70}, "loss": 0.01}
    graded = feedersim.grade(FORK, link=link, style=style, margin_ms=10).scheme
    found = feedersim.latency(graded, links=[], runs=20, positions=1, phases=["L2-L3"])
    assert found.styles == (style,) and found.links[0].meets_target
    assert found.links[0].risk.probability > 0 and found.links[0].saved_ms > 0


@pytest.mark.parametrize("style", ["permissive", "blocking"])
def test_grading_again_keeps_the_style_and_another_style_removes_its_stages(style, tmp_path):
    path, flags = tmp_path / "graded.yaml", ["--link", "5g", "--style", style]
    changes = cli_json("grade", write(tmp_path / "fork.yaml", FORK), *flags, "-o", path)["changes"]
    assert any(each["key"] == "function" and each["old"] is None for each in changes)
    assert cli("check", path).exit_code == 0
    assert feedersim.grade(path).changes == ()
    assert feedersim.grade(path, link="5g").scheme.devices == fork("absence").devices


def test_a_stage_outwaits_a_fuse_that_cannot_signal():
    data = scheme(dict(FORK["devices"]), network(["AB", "BC", "BD", "AE"]))
    data["devices"]["L2"] = {"kind": "fuse", "line": "BD", "at": "B", "type": "15K"}
    graded = feedersim.grade(data, link="fibre", style="permissive")
    wait_s = graded.scheme.devices["U"].stages["high"].accelerate.delay_s
    assert graded.proved and wait_s > 0
    rows = [
        x for x in graded.check.to_json()["settings"] if (x["device"], x["stage"]) == ("U", "high")
    ]
    assert "for L2 to clear" in str([row["lower"] for row in rows if row["key"] == "accelerate"])


def changed(**devices):
    return {**FORK, "devices": {k: v | devices.get(k, {}) for k, v in FORK["devices"].items()}}


def test_a_blocked_twin_recloses_if_its_stage_does():
    data = changed(U={"reclose": {"dead_times_s": [0.3], "started_by": ["high"]}})
    graded = feedersim.grade(data, link="fibre", style="blocking").scheme
    assert play(graded, fault("AB", clears_after_openings=1)).customers_off == 0
    assert feedersim.grade(graded, link="fibre").scheme.devices["U"].reclose.started_by == ("high",)


@pytest.mark.parametrize("style", ["absence", "permissive", "blocking"])
def test_a_generators_infeed_to_a_fault_above_is_not_taken_for_a_fault_of_its_own(style):
    devices = {"U": relay("AB", overcurrent(0.5, 200)), "L": relay("BC", overcurrent(0.3, 150))}
    devices["L"]["locked"] = ["delay_s"]
    machine = {"G": {"kind": "synchronous", "bus": "B", "mva": 3}}
    data = scheme(devices, network(["AB", "BC"], generators=machine))
    graded = feedersim.grade(data, link="fibre", style=style)
    assert play(graded.scheme, {"fault": {"bus": "A", "for_s": 0.25}}).tripped == ()
    assert any("U 'high' is not accelerated" in note for note in graded.notes)


def test_a_fault_that_evolves_does_not_use_the_permission_of_its_first_part():
    # PG11 is blind to 290 Ω, but sees U0.
    weak = fault("P38-Tehovec", phases="L1-E", resistance_ohm=290)
    for at_s, link in product((0.05, 0.15, 0.3), ("fibre", "70ms")):
        solid = fault("P38-Tehovec", at_s=at_s, phases="L1-E", clears_after_openings=1)
        result = play(
            kozarje("permissive"),
            weak | {"fault": weak["fault"] | {"for_s": at_s}},
            solid,
            link=link,
        )
        assert result.tripped == ("PG11",)


def test_unequal_pickup_times_neither_let_a_short_dip_through_nor_stop_the_acceleration():
    quick = {"timing": {"pickup_ms": 10, "reset_ms": 35}}
    data = changed(U={"timing": {"pickup_ms": 45}}, L1=quick, L2=quick)
    graded = feedersim.grade(data, link="fibre", style="permissive").scheme
    for for_s in (0.015, 0.03, 0.044, 0.05):
        events = (fault("AE", for_s=for_s), fault("BC", at_s=0.3))
        assert not any("U" in play(graded, *events, link=f"{ms}ms").tripped for ms in (280, 320))
    assert play(graded, fault("AB")).cleared_ms == 45 + 35 + 1 + 50


def test_a_locked_device_gets_no_stages():
    graded = feedersim.grade(changed(L1={"locked": True}), link="fibre", style="permissive")
    assert graded.proved and graded.scheme.devices["L1"].stages.keys() == {"high", "earth"}


def test_a_name_that_grade_needs_and_an_unknown_style_are_refused():
    data = scheme(
        {**FORK["devices"], "U": relay("AB", {"guard_dip": overcurrent(1)})}, FORK["network"]
    )
    with pytest.raises(feedersim.InputError, match="rename yours"):
        feedersim.grade(data, link="fibre", style="permissive")
    with pytest.raises(feedersim.InputError, match="did you mean 'permissive'"):
        feedersim.grade(FORK, style="permisive")


def test_the_added_stages_pass_their_injection_test():
    result = feedersim.inject(fork(), device="L1")
    assert result.passed and {"permit_dip", "permit_u0"} <= {each.stage for each in result.shots}


def test_a_modem_that_each_heartbeat_wakes_is_waited_for():
    link = {"latency_ms": 5, "wake_up": {"after_s": 0.9999, "delay_ms": 150}}
    graded = feedersim.grade(FORK, link=link)
    assert graded.proved and graded.scheme.devices["U"].stages["high"].accelerate.delay_s == 0.21


def test_a_blocked_stage_outwaits_the_repeats_that_may_be_lost():
    options = {"link": {"latency_ms": 10, "loss": 0.005}, "target_risk": 1e-5}
    graded = feedersim.grade(FORK, style="blocking", **options).scheme
    few = {"links": [], "runs": 1, "positions": 1, "phases": ["L2-L3"], "target_risk": 1e-5}
    assert feedersim.latency(graded, **few).links[0].meets_target
    hasty = graded.as_data()
    hasty["devices"]["U"]["stages"]["high_unless_blocked"]["delay_s"] = 0.08
    assert any("can end its block" in each.message for each in feedersim.check(hasty).findings)


def test_a_users_own_stage_named_permit_is_kept():
    own = {"function": "undervoltage", "pickup_percent": 50, "delay_s": 0, "signal_only": True}
    data = changed(L1={"stages": {**FORK["devices"]["L1"]["stages"], "permit": own}})
    assert feedersim.grade(data).scheme.devices["L1"].stages.keys() == {"high", "earth", "permit"}


def test_a_high_set_stage_that_barely_stops_short_of_a_fuse_still_waits_for_it():
    net = network(["AB", "BC", "BD", "DE"])
    beyond_a = 11_547 / abs(0.175 + 1.751j + 6 * (0.41 + 0.38j))  # at the fuse, 6 km out
    high = overcurrent(0.3, round(1.15 * beyond_a), locked=["pickup_a", "delay_s"])
    devices = {
        "U": relay("AB", {"low": overcurrent(1), "high": high}),
        "L": relay("BC", overcurrent(0.1)),
        "F": {"kind": "fuse", "line": "DE", "at": "D", "type": "25K"},
    }
    graded = feedersim.grade(
        scheme(devices, net, operating_cases={}), link="fibre", style="permissive"
    )
    wait_s = graded.scheme.devices["U"].stages["high"].accelerate.delay_s
    (row,) = (x for x in graded.check.settings if (x.stage, x.key) == ("high", "accelerate"))
    assert (
        graded.passed and wait_s - 0.01 < row.lower.value <= wait_s and "for F" in row.lower.because
    )
