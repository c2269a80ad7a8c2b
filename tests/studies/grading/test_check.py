from itertools import islice
from random import Random

import pytest

import feedersim
from feedersim.evaluation.protection_zones import ProtectionZones
from feedersim.evaluation.verdict import judge
from feedersim.simulation.simulator import Simulator
from tests.builders import (
    cli_json,
    fault,
    haphazard_scheme,
    kozarje,
    network,
    overcurrent,
    play,
    relay,
    scheme,
    sectionalizer,
    write,
)

EARTH = {"function": "earth_fault", "pickup_a": 40, "delay_s": 0.1}


def changed(name, settings):
    return feedersim.load_scenario(
        {"format": 1, "scheme": kozarje(name), "settings": settings}
    ).scheme


def found(result, kind, *devices):
    return [f for f in result.findings if (f.kind, f.devices) == (kind, devices)]


def pair(upper, lower=None, **more):
    return scheme(
        {"R1": relay("AB", upper), "R2": relay("BC", lower or overcurrent(0.1, 300))}, **more
    )


@pytest.fixture(scope="module")
def proposed():
    return feedersim.check(kozarje("proposed"))


def test_pg18_has_15_ms_to_spare_over_pg34(proposed):
    least = found(proposed, "grading", "PG34", "PG18")[0]
    assert (least.margin_ms, least.stages, least.severity) == (15, ("high", "high"), "warning")


def test_a_reset_time_of_40_ms_loses_that_margin():
    result = feedersim.check(changed("proposed", {"PG18": {"timing": {"reset_ms": 40}}}))
    least = found(result, "grading", "PG34", "PG18")[0]
    assert (least.margin_ms, least.severity) == (-5, "violation")


def test_the_reclosers_are_blind_to_resistive_earth_faults(proposed):
    (blind,) = found(proposed, "blind", "PG34", "J11")[:1]
    assert (blind.severity, blind.stages) == ("violation", ("sensitive",))
    (reach,) = found(proposed, "earth_reach", "PG34")
    for factor, verdict in ((0.99, "selective"), (1.01, "unselective")):
        place = {"position": 1, "phases": "L1-E", "resistance_ohm": factor * reach.resistance_ohm}
        assert play(kozarje("proposed"), fault("P221-SrednjiVrh", **place)).verdict == verdict


def test_j32s_forward_stage_left_at_200_ms_clashes_with_j11():
    result = feedersim.check(
        changed("goose", {"J32": {"stages": {"forward_high": {"delay_s": 0.2}}}})
    )
    clash = found(result, "grading", "J11", "J32")[0]
    assert (clash.margin_ms, clash.stages, clash.severity) == (
        -70,
        ("high", "forward_high"),
        "violation",
    )


def test_the_exit_status_follows_the_required_margin(tmp_path):
    path = write(tmp_path / "scheme.yaml", pair(overcurrent(0.2)))
    findings = cli_json("check", path)["findings"]
    assert [(f["devices"], f["margin_ms"]) for f in findings if f["kind"] == "grading"] == [
        (["R2", "R1"], 30)
    ]
    assert not cli_json("check", path, "--margin-ms", 31, status=1)["passed"]


def test_an_inverse_stage_is_tightest_at_the_largest_current():
    current_a = 1.1 * 11_547 / abs(0.175 + 1.751j + 3 * (0.41 + 0.38j))
    result = feedersim.check(pair(overcurrent(curve="iec_vi", tms=0.1)))
    expected_ms = 1350 / (current_a / 400 - 1) - 170
    assert found(result, "grading", "R2", "R1")[0].margin_ms == pytest.approx(expected_ms, abs=0.5)


def test_the_earth_reach_is_the_resistance_at_which_the_current_meets_the_pickup():
    (reach,) = found(feedersim.check(scheme({"R": relay("AB", EARTH)})), "earth_reach", "R")
    assert reach.resistance_ohm == pytest.approx(
        11_547 / 40 - 80 - 9 * (2 * 0.41 + 0.56) / 3, rel=0.01
    )


def test_the_earth_reach_is_that_of_the_phase_in_which_uneven_loads_hide_most():
    loads = {"one": {"bus": "B", "kw": 20 * 11.547, "kvar": 0, "phases": "L1"}}
    net = network(["AB"], neutral="solid", km=0.1, loads=loads)
    checked = feedersim.check({"format": 1, "network": net, "devices": {"R": relay("AB", EARTH)}})
    # In L2 or L3 the fault's current I is 120° from the load's 20 A: I² − 20·I + 20² = 40².
    (reach,) = found(checked, "earth_reach", "R")
    assert reach.resistance_ohm == pytest.approx(11_547 / (10 + 1300**0.5), rel=0.01)


@pytest.mark.parametrize(
    ("stages", "kind", "severity"),
    [
        (overcurrent(0, 2), "load", "violation"),
        (overcurrent(0, 320), "rating", "warning"),
        ({"low": overcurrent(1, 200), "high": overcurrent(0, 1500)}, "reach", "warning"),
        (overcurrent(0, 1700), "blind", "violation"),
    ],
)
def test_pickups_are_held_against_load_rating_and_the_smallest_fault(stages, kind, severity):
    net = network()
    net["conductors"] = {"wire": {**net["conductors"]["wire"], "rating_a": 290}}
    assert (
        found(feedersim.check(scheme({"R": relay("AB", stages)}, net)), kind, "R")[0].severity
        == severity
    )


@pytest.mark.parametrize(
    ("counts", "margin_ms", "severity"),
    [(1, -660, "violation"), (2, 29_040, "ok"), (3, None, "violation")],
)
def test_a_sectionalizer_must_open_within_a_dead_time(counts, margin_ms, severity):
    recloser = relay("AB", overcurrent(0), reclose={"dead_times_s": [0.3, 30]})
    result = feedersim.check(scheme({"R": recloser, "S": sectionalizer("BC", counts)}))
    assert [(f.margin_ms, f.severity) for f in found(result, "sectionalizer", "S", "R")] == [
        (margin_ms, severity)
    ]


def test_sectionalizers_in_series_need_falling_counts_and_must_see_what_trips():
    recloser = relay(
        "AB", {"high": overcurrent(0), "earth": EARTH}, reclose={"dead_times_s": [5, 30]}
    )
    result = feedersim.check(
        scheme({"R": recloser, "S1": sectionalizer("BC"), "S2": sectionalizer("CD")})
    )
    assert found(result, "sectionalizer", "S2", "S1")[0].severity == "violation"
    alone = feedersim.check(scheme({"R": recloser, "S1": sectionalizer("BC")}))
    (blind,) = found(alone, "sectionalizer", "S1", "R")
    assert blind.severity == "violation" and "L1-E fault" in blind.message


@pytest.mark.parametrize(
    ("link", "margin_ms", "severity"),
    [("fibre", 49, "ok"), ("5g", 35, "warning"), ("60ms", -10, "violation")],
)
def test_a_blocked_stage_must_outwait_the_link(link, margin_ms, severity):
    result = feedersim.check(pair(overcurrent(0.05, block={"when": "R2.high.start"})), link=link)
    assert [(f.margin_ms, f.severity) for f in found(result, "link", "R2", "R1")] == [
        (margin_ms, severity)
    ]
    assert found(result, "fallback", "R2", "R1")[0].margin_ms == -120


@pytest.mark.parametrize(("max_ms", "severity"), [(1000, "warning"), (500, "violation")])
def test_the_time_to_live_must_cover_the_jitter(max_ms, severity):
    blocking = pair(overcurrent(0.3, block={"when": "R2.high.start"}), goose={"max_ms": max_ms})
    (finding,) = found(feedersim.check(blocking, link="5g-rural"), "time_to_live", "R2", "R1")
    assert (finding.margin_ms, finding.severity) == (2 * max_ms - (1457 - 27), severity)


def test_whatever_a_sweep_finds_unselective_the_check_has_flagged():
    schemes = (haphazard_scheme(Random(seed)) for seed in range(60))
    wrong = (count for count in map(flagged_wrong_trips, schemes) if count)
    assert len(list(islice(wrong, 30))) == 30


def flagged_wrong_trips(protection):
    """Asserts that each was flagged, and counts them."""
    flagged = {
        finding.devices[-1]
        for finding in feedersim.check(protection).findings
        if finding.kind == "blind"
        or (finding.kind in ("grading", "link") and finding.margin_ms < 0)
    }
    result = feedersim.sweep(protection, positions=3, resistances=[0, 3, 9, 25, 60, 250])
    simulator = Simulator(protection)
    for row in result.rows:
        if row.verdict == "unselective":
            case = result.plan.case(row.row)
            outcome = judge(ProtectionZones(simulator), simulator.play(case).events)
            wrong = outcome.wrong_trip
            assert wrong.event.device in flagged if wrong else outcome.wrong_sectionalizer, row
    return result.verdicts.get("unselective", 0)


def test_a_released_stage_must_get_its_message_before_the_device_above_trips():
    lower = overcurrent(0.1, 300, release={"when": "R1.high.start"})
    result = feedersim.check(pair(overcurrent(0.4), lower), link="400ms")
    late = found(result, "link", "R2", "R1")[0]
    assert (late.margin_ms, late.severity) == (230 - 400, "violation")
    assert "R2 does not trip" in found(result, "fallback", "R2")[0].message


def test_curves_that_cross_at_a_credible_resistance_are_a_violation():
    crossing = pair(overcurrent(1.0), overcurrent(None, 300, curve="iec_vi", tms=0.2))
    assert play(crossing, fault("CD", phases="L2-L3", resistance_ohm=9)).verdict == "unselective"
    assert found(feedersim.check(crossing), "grading", "R2", "R1")[0].severity == "violation"


def test_between_two_sources_each_side_is_graded_on_its_own():
    delays_s = {"ABA": 0.24, "BCB": 0.12, "CDC": 0, "CDD": 0.24, "BCC": 0.12, "ABB": 0}
    devices = {
        name: relay(name[:2], overcurrent(delay_s, direction="forward"), at=name[2])
        for name, delay_s in delays_s.items()
    }
    line = scheme(devices, network(sources="AD"))
    result = feedersim.check(line)
    assert result.passed and found(result, "grading", "ABB", "BCC")[0].margin_ms == 50
    graded = feedersim.grade(line)
    assert graded.passed
    assert {k: v.stages["high"].delay_s for k, v in graded.scheme.devices.items()} == delays_s
