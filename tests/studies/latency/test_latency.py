import pytest
from scipy import stats

import feedersim
from feedersim.studies.latency.rare import sampling
from feedersim.studies.latency.rare.search import WeaknessSearch
from feedersim.studies.latency.risk import risk_of
from tests.builders import (
    ALFE70,
    ROOT,
    cli,
    cli_json,
    failure,
    fault,
    kozarje,
    network,
    overcurrent,
    relay,
    scheme,
    shipped,
)
from tests.studies.latency.races import race

FEW = {"positions": 2, "phases": ["L2-L3"]}


def study(subject, link, runs, **more):
    return feedersim.latency(subject, links=[link], runs=runs, **more).links[1]


def assert_agrees(risk, probability):
    assert stats.binomtest(risk.failures, risk.runs, probability).pvalue > 0.001


def test_the_kozarje_budget_is_100_ms_between_j11_and_j32():
    result = cli_json("latency", kozarje("goose"), "--link", "101ms", "--runs", 200)
    assert (result["budget_ms"], result["limit"]["devices"]) == (100, ["J11", "J32"])
    assert "Kozarje-T1" in result["limit"]["fault"]
    assert result["unnoticed_ms"] == 3000
    written, slow = result["links"]
    assert (written["link"], written["unselective"], written["saved_ms"]) == ("fibre", 0, 200)
    assert (slow["link"], slow["worse_if_exposed"]["probability"]) == ("101ms", 1)
    assert slow["low"] < result["exposed_share"] < slow["high"]


def test_delay_never_matters_to_a_scheme_that_does_not_accelerate():
    result = feedersim.latency(kozarje("proposed"), links=[], runs=10, **FEW)
    assert (result.budget_ms, result.limit, result.links[0].saved_ms) == (None, None, None)


def test_no_budget_binds_if_the_lower_device_is_done_before_the_wait_ends():
    assert feedersim.latency(race(0.07, lower_s=0), links=[], runs=1).budget_ms is None
    assert feedersim.latency(race(0.069, lower_s=0), links=[], runs=1).budget_ms == 69


def test_without_a_link_named_every_profile_is_studied():
    links = cli_json("latency", shipped("kozarje-01"), "--runs", 5)["links"]
    profiles = ["fibre", "5g-urllc", "5g-private", "5g", "5g-rural", "4g", "4g-lte"]
    assert [link["link"] for link in links] == ["fibre", *profiles]


def test_pure_loss_trips_wrongly_when_every_frame_in_time_is_lost():
    # Frames leave after 0, 4 and 12 ms. The last value stands unless 3 heartbeats were lost too.
    link = study(race(0.02), {"latency_ms": 1, "loss": 0.4}, 3000)
    assert link.unknown_share == pytest.approx(0.4**3, rel=0.1)
    assert_agrees(link.unselective, 0.4**3 * (1 - 0.4**3))


def test_one_frame_is_late_as_often_as_its_distribution_says():
    # The wait is shorter than the first repeat, and is the 90th percentile.
    link = study(race(0.003), {"percentiles_ms": {50: 1, 90: 3, 99: 3.5}}, 3000)
    assert_agrees(link.unselective, 0.1)


def test_the_shortest_delay_is_near_the_percentile_of_the_target_risk():
    link = {"percentiles_ms": {50: 20, 90: 40, 95: 50, 99: 80}, "delay_burst_ms": 60_000}
    found = study(race(0.1), link, 400, target_risk=0.05)
    assert 50 <= found.shortest_delay_ms <= 80  # its upper bound, not its estimate, meets 5 %
    risks = dict(found.risk_by_delay)
    assert risks[found.shortest_delay_ms].high <= 0.05
    assert_agrees(risks[max(ms for ms in risks if ms <= 40)], 0.1)


def test_on_a_constant_link_the_shortest_delay_is_that_constant():
    assert study(race(0.1), "37ms", 1, target_risk=1e-9).shortest_delay_ms == 37


@pytest.mark.parametrize("target_risk", [1e-3, 1e-9])
def test_the_shortest_delay_needs_no_plain_runs_however_low_the_target(target_risk):
    # The delay is normal, with a mean of 100 ms and a standard deviation of 20 ms.
    link = {"percentiles_ms": {50: 100, 84.13447: 120, 97.72499: 140}, "delay_burst_ms": 60_000}
    found = study(race(0.1), link, 1, target_risk=target_risk)
    least_ms, most_ms = (stats.norm.isf(x * target_risk, 100, 20) for x in (1, 0.5))
    assert least_ms <= found.shortest_delay_ms <= most_ms + 1


def test_where_outages_miss_the_target_only_a_wait_that_outlasts_the_fault_will_do():
    link = {"latency_ms": 5, "outages": {"per_year": 100, "mean_s": 60}}
    found = study(race(0.1), link, 1, target_risk=1e-6)
    assert found.shortest_delay_ms == 500 + 50 + 20  # R2's delay and breaker, and R1's reset
    assert (found.meets_target, round(found.outage_share, 2)) == (False, 1)


def test_the_budget_allows_for_scatter():
    path = ROOT / "tests" / "cases" / "scatter-ignored" / "acc.yaml"
    flags = ["--link", "fibre", "--runs", 5, "--phases", "abc", "--line", "AB", "--positions", 1]
    # The wait of 50 ms less 5 %, and two pickup times of 20 ms that are 25 % off.
    expected = "37 ms at the worst edge of the scatter; without scatter it would be 50 ms"
    assert expected in cli("latency", path, *flags).stdout


def test_news_that_arrives_in_the_next_shot_sets_a_budget():
    """R1 accelerates while it hears that R2 is open, which is stale once R2 has reclosed."""
    subject = race(0, dead_times_s=[30])
    devices = subject["scheme"]["devices"]
    devices["R1"]["stages"]["high"]["accelerate"]["when"] = "R2.open"
    devices["R1"]["stages"]["high"]["accelerate"]["delay_s"] = 0.05
    found = feedersim.latency(subject["scheme"], links=[], runs=1, lines=["CD"], **FEW)
    # R2 is heard to close 70 ms too late: R1's pickup and its wait.
    assert found.budget_ms == 70


def test_wrong_trips_a_year_follow_the_fault_rate_and_the_shots_that_faults_reach():
    rated = {**ALFE70, "faults_per_km_year": 0.1, "repair_h": 1}
    net = network(conductor=rated, reliability={"clears_after_openings": {1: 0.75}})
    subject = race(0.02, dead_times_s=[5], net=net)["scheme"]
    link = study(subject, {"latency_ms": 1, "loss": 0.01}, 1, **FEW)
    # Of 6 km behind R2, 0.6 faults a year race twice, and three times as many race once.
    per_year = (0.6 * 2 + 1.8) * 0.01**3
    assert link.wrong_trips_per_year.probability == pytest.approx(per_year, rel=0.2)
    assert link.wrong_trips.probability == pytest.approx(2 / 3 * 2 * 0.01**3, rel=0.2)
    assert study(race(0.02)["scheme"], "fibre", 1, **FEW).wrong_trips_per_year is None


def test_slow_clearing_and_wrong_trips_are_told_apart():
    subject = race(0.04, lower_s=0)["scheme"]
    subject["devices"]["R2"]["timing"] = {"open_ms": 100}
    link = study(subject, {"latency_ms": 1, "loss": 0.05}, 1, clearing_ms=200, **FEW)
    # A third of the faults are R1's, and are slow if three heartbeats are lost at the wrong time.
    assert link.wrong_trips.probability == pytest.approx(2 / 3 * 0.05**4, rel=0.2)
    summed = link.wrong_trips.probability + link.missed_accelerations.probability
    assert link.missed_accelerations.low > link.wrong_trips.high
    assert link.risk.probability == pytest.approx(summed, rel=0.3)


def test_a_stopped_study_resumes_with_the_same_result(tmp_path):
    workers = feedersim.Workers(journal=tmp_path / "journal")
    subject = race(0.05, scatter={"delay_percent": 5})["scheme"]
    first, resumed = (
        feedersim.latency(subject, links=[], runs=5, workers=workers, **FEW) for _ in range(2)
    )
    assert first.to_json() == resumed.to_json()


def test_no_failure_is_reported_as_an_upper_bound():
    output = cli("latency", shipped("kozarje-08a"), "--link", "fibre", "--runs", 100).stdout
    assert "below 3.62 %" in output and "safe" not in output


@pytest.mark.parametrize(("failures", "runs"), [(0, 100), (7, 2000), (50, 50)])
def test_intervals_are_clopper_and_pearsons(failures, runs):
    assert risk_of(failures, runs)[3:] == pytest.approx(
        stats.binomtest(failures, runs).proportion_ci()
    )


def test_no_wait_is_advised_that_is_too_slow_for_a_fault_in_the_stages_own_zone():
    stages = {"fast": overcurrent(0.1, block={"when": "R2.high.start"}), "slow": overcurrent(1)}
    subject = scheme({"R1": relay("AB", stages), "R2": relay("BC", overcurrent(0.3))})
    assert study(subject, "250ms", 1, **FEW).shortest_delay_ms == 250
    assert study(subject, "250ms", 1, clearing_ms=300, lines=["AB"], **FEW).risk.high == 0
    subject["devices"]["R2"] = relay("BC", overcurrent(0.3), timing={"open_ms": 0})
    assert study(subject, "260ms", 1, clearing_ms=325, **FEW).shortest_delay_ms is None


def test_a_backup_that_is_only_late_is_no_wrong_trip():
    failed = {"function": "breaker_failure", "pickup_a": 100, "delay_s": 0.1}
    lower = relay("BC", {"high": overcurrent(0.1), "failed": failed})
    upper = relay("AB", {"function": "logic", "when": "R2.failed.trip"})
    events = [failure("R2", "breaker"), fault("BC")]
    subject = {"format": 1, "scheme": scheme({"R1": upper, "R2": lower}), "events": events}
    link = study(subject, "150ms", 1, clearing_ms=350)
    assert (link.risk.probability, link.wrong_trips.probability) == (1, 0)


def test_plain_runs_overrule_an_estimate_that_has_missed_a_weakness(monkeypatch):
    monkeypatch.setattr(WeaknessSearch, "of", lambda *_: [])
    monkeypatch.setattr(sampling, "_ROUND", 2)  # so that no unsteered run finds it either
    subject = race(0.02, scatter={"delay_percent": 5})
    with pytest.warns(feedersim.InputWarning, match="the risk is the counted one"):
        link = study(subject, {"latency_ms": 1, "loss": 0.12}, 3000, seed=3)
    assert link.risk.low < 0.12**3 < link.risk.high and not link.meets_target


def test_a_permission_that_jitter_stretches_into_the_next_fault_is_found(recwarn):
    dip = {"function": "undervoltage", "pickup_percent": 60, "delay_s": 0, "signal_only": True}
    permitted = {"when": "L.dip.start and not L.high.start", "delay_s": 0.076}
    devices = {
        "U": relay("AB", overcurrent(0.4, accelerate=permitted)),
        "L": relay("BC", {"high": overcurrent(0.2), "dip": dip}),
        "N": relay("AE", overcurrent(0)),
    }
    events = [fault("AE", position=0.1), fault("BC", at_s=0.5)]
    subject = {
        "format": 1,
        "scheme": scheme(devices, network(["AB", "BC", "AE"])),
        "events": events,
    }
    link = study(subject, "5g-rural", 3000)
    assert link.worse.failures >= 15 and not recwarn.list
    assert link.risk.low < link.worse.high and link.worse.low < link.risk.high


def test_a_trip_that_is_wrong_on_any_link_is_no_gain():
    subject = race(0.05)
    subject["scheme"]["devices"]["R2"] = relay("BC", overcurrent(0.5), timing={"pickup_ms": 90})
    result = feedersim.latency(subject, links=[], runs=1)
    assert (result.failing_share, result.gaining_share, result.links[0].saved_ms) == (1, 0, None)


def test_each_operating_case_has_its_own_luck():
    cases = {"first": {"load_scale": 0.5}, "second": {"load_scale": 0.6}}
    subject = race(0.02, operating_cases=cases)["scheme"]
    found = feedersim.latency(
        subject, links=[{"latency_ms": 1, "loss": 0.5}], runs=300, case="all", **FEW
    )
    assert len({each.links[1].worse.failures for each in found.operating_cases}) > 1


def test_a_links_result_does_not_depend_on_the_links_before_it():
    subject = race(0.04, scatter={"timing_percent": 10}, goose={"ttl_factor": 1.5})
    link = {"percentiles_ms": {50: 12, 99: 30}, "loss": 0.01}
    alone, second = (feedersim.latency(subject, links=x, runs=1) for x in ([link], ["35ms", link]))
    assert alone.links[-1].to_json() == second.links[-1].to_json()
