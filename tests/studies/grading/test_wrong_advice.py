"""Small feeders on which advice that looks right is wrong. The right values are worked by hand."""

import math
import re
import warnings

import pytest

import feedersim
from tests.builders import ROOT, cli, cli_json, fault, overcurrent, play, relay, scheme

pytestmark = pytest.mark.filterwarnings("ignore")


def case(folder, name="scheme"):
    return ROOT / "tests" / "cases" / folder / f"{name}.yaml"


def violations(result, kind):
    return [each for each in result.violations if each.kind == kind]


def bound(result, side, *setting):
    row = next(row for row in result.settings if (row.device, row.stage, row.key) == setting)
    return getattr(row, side)


def first_graded(folder, **options):
    start = feedersim.first_scheme(case(folder, "network"), reclosers=["A23"])
    return feedersim.grade(start, **options)


LOAD_A = abs(3300 + 825j) / (math.sqrt(3) * 20)


def test_check_finds_a_pickup_below_the_load_that_a_generator_hides():
    result = feedersim.check(case("generation-masks-load", "graded"))
    (finding,) = (each for each in violations(result, "load") if each.devices == ("Relay A01",))
    assert finding.case.startswith("generation-off")
    least = bound(result, "lower", "Relay A01", "phase", "pickup_a")
    assert least.value == pytest.approx(1.2 * LOAD_A, rel=0.01)


def test_a_graded_feeder_carries_its_load_when_the_sun_goes_in():
    result = first_graded("generation-masks-load")
    assert result.passed
    assert result.scheme.devices["Relay A01"].stages["phase"].pickup_a >= 1.2 * LOAD_A
    night = {"at_s": 1, "switch": {"name": "PV", "open": True}}
    assert play(result.scheme, night).tripped == ()
    assert play(case("generation-masks-load", "graded"), night).tripped == ("Relay A01",)


def test_grade_spares_the_conductor_before_it_waits_for_a_fuse(tmp_path):
    graded = tmp_path / "graded.yaml"
    result = cli_json("grade", case("grade-10s-over-fuse"), "-o", graded, status=1)
    (clash,) = result["clashes"]
    assert all(word in clash for word in ("(grading,", "(damage,", "smaller fuse", "inverse curve"))
    assert "do NOT meet" in graded.read_text("utf-8").splitlines()[0]
    (candidate,) = feedersim.compare([graded], case="maximum").candidates
    assert candidate.worst_i2t_ka2s <= 6.3**2


def test_an_inverse_curve_over_that_fuse_stays_within_a_relays_range():
    stages = feedersim.grade(case("grade-10s-over-fuse", "scheme-ei")).scheme.devices["Relay A01"]
    assert all(0.02 <= stage.tms <= 3.2 for stage in stages.stages.values())


def test_with_a_smaller_fuse_grade_and_check_agree(tmp_path):
    graded = tmp_path / "graded.yaml"
    assert cli("grade", case("grade-10s-over-fuse", "scheme-40k"), "-o", graded).exit_code == 0
    assert cli("check", graded).exit_code == 0


def test_a_high_set_stage_must_clear_the_largest_fault_behind_the_next_relay():
    folder = "highset-overreach-at-1pu"
    result = feedersim.check(case(folder), margin_ms=100)
    assert [each.case for each in violations(result, "overreach")] == ["maximum"]
    largest_a = 1000 * feedersim.faults(case(folder, "network")).buses["A"].ik3_ka
    least = bound(result, "lower", "Up", "hs", "pickup_a")
    assert least.value == pytest.approx(1.2 * largest_a, rel=0.005)
    right = feedersim.check(case(folder, "correct"), margin_ms=100)
    assert not [each for each in right.findings if "hs" in each.stages and each.severity != "ok"]


def test_u0_thresholds_are_graded_like_pickups():
    result = feedersim.grade(case("isolated-grade-fails-own-check", "graded"))
    upper, lower = (result.scheme.devices[k].stages["earth"] for k in ("Relay A01", "Recloser A23"))
    assert (upper.u0_percent, lower.u0_percent) == (22, 20)
    assert result.passed and feedersim.check(result.scheme).passed


def test_a_least_delay_outlives_a_second_grading_for_a_link(tmp_path):
    first, second = tmp_path / "graded.yaml", tmp_path / "fast.yaml"
    network = case("least-delay-bypassed", "network")
    cli_json("grade", network, "--recloser", "A23", "--least-delay-s", 0.3, "-o", first)
    assert cli_json("grade", first, "--link", "fibre", "-o", second)["least_delay_s"] == 0.3
    assert feedersim.load_scheme(second).devices["Relay A01"].stages["phase"].accelerate
    for line in ("A01", "A23", "B01"):
        assert play(second, fault(line, position=0)).cleared_ms == 20 + 300 + 50
    undone = cli_json("grade", second, "--least-delay-s", 0, "-o", tmp_path / "undone.yaml")
    assert undone["least_delay_s"] == 0


def test_a_least_delay_holds_for_an_inverse_curve():
    result = feedersim.grade(case("least-delay-bypassed", "inverse"), least_delay_s=0.3)
    assert play(result.scheme, fault("A01", position=0)).cleared_ms == 20 + 300 + 50


def test_an_upper_recloser_on_its_first_shot_meets_the_lower_one_on_its_second():
    data = feedersim.load_scheme(case("no-sequence-coordination")).as_data()
    (finding,) = violations(feedersim.check(data), "grading")
    assert (finding.margin_ms, finding.stages) == (170 - (420 + 50 + 20), ("slow", "fast"))
    data["devices"]["Up"]["reclose"]["sequence_coordination"] = True
    assert not violations(feedersim.check(data), "grading")
    assert play(data, fault("BC")).tripped == ("Down",)


def test_times_are_graded_for_the_worst_of_the_scatter():
    result = feedersim.grade(case("scatter-ignored"), least_delay_s=0.4)
    # The lower relay is late, and the upper one is early and slow to reset.
    needed_ms = 1.1 * (20 + 50) + 1.075 * 400 + 1.1 * 20 + 50 - 0.9 * 20
    delay_s = result.scheme.devices["Up"].stages["ph"].delay_s
    assert delay_s == math.ceil(needed_ms / 0.925 / 10) / 100
    swept = feedersim.sweep(result.scheme, positions=2, runs=50)
    assert swept.verdicts.keys() == {"selective"}


def test_a_slow_curve_with_shots_must_still_outwait_the_fuse():
    folder = "shots-hide-fuse-miscoordination"
    (finding,) = violations(feedersim.check(case(folder, "graded")), "grading")
    assert (finding.devices, finding.stages[-1]) == (("F", "R"), "slow")
    result = feedersim.grade(case(folder))
    played = play(result.scheme, fault("Lat", position=1, phases="L1-E", resistance_ohm=5))
    assert result.passed and (played.verdict, played.customers_off) == ("selective", 100)


def test_fuse_saving_ends_where_the_fuse_melts_as_the_breaker_opens():
    result = feedersim.check(case("shots-hide-fuse-miscoordination"))
    (saving,) = (each for each in result.findings if each.kind == "fuse_saving")
    # The fast shot takes 70 ms, and the melting curve runs from 0.2 s to 0.012 s.
    limit_a = 1500 * 4 ** (math.log(0.2 / 0.07) / math.log(0.2 / 0.012))
    assert saving.current_range_a[1] == pytest.approx(limit_a, rel=0.002)
    assert "saves F up to" in saving.message


def test_transformers_in_parallel_are_no_ring():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        start = feedersim.first_scheme(case("parallel-transformers-ring", "net"))
    assert feedersim.grade(start).proved


@pytest.mark.parametrize("step", [None, 0.025])
def test_the_advised_multiplier_mends_every_race_of_the_pair_and_can_be_set(step):
    """The curves cross twice: most is lost at a low current, and most is needed at a high one."""

    def lost_races(tms):
        ranges = {"tms": {"step": step}} if step else {}
        upper = overcurrent(None, 310, curve="iec_vi", tms=tms, ranges=ranges)
        lower = overcurrent(None, 200, curve="ieee_vi", tms=1, min_time_s=0.9)
        devices = {"R1": relay("AB", upper), "R2": relay("BC", lower)}
        return violations(feedersim.check(scheme(devices)), "grading")

    (lost,) = lost_races(0.1)
    advised = [float(x) for x in re.findall(r"(?:to|at least) (\d\.\d+)", lost.advice)]
    assert lost_races(max(advised)) == []
    assert lost_races(max(advised) - 0.03) != []
    assert not step or all(round(each / step, 6).is_integer() for each in advised)
