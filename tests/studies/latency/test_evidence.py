"""What measurements support, what is asked of the operator, and how the answer is put."""

import csv

import pytest
from scipy import stats

import feedersim
from feedersim.report.text.chances import chance, how_often
from tests.builders import ROOT, cli, fault, kozarje, write
from tests.studies.latency.races import race

MEASURED = ROOT / "tests" / "cases" / "measured-link-losses-ignored"
FEW = {"positions": 1, "phases": ["L2-L3"], "runs": 1}
YEAR_S = 365 * 24 * 3600


def on(link, subject, **more):
    return feedersim.latency(subject, links=[link], runs=1, **more).links[1]


def test_twenty_pings_support_only_17_percent():
    with pytest.warns(feedersim.InputWarning, match="only a risk below 17 %"):
        link = on(MEASURED / "short.csv", MEASURED / "graded.yaml", lines=["AB"], phases=["abc"])
    assert link.evidence.supported_risk == pytest.approx(1 - 0.025 ** (1 / 20))
    assert (link.evidence.samples, link.evidence.assumed_tail) == (20, True)
    assert not link.evidence.supports_shortest_delay and link.risk.high < 1e-9


def test_the_lost_rows_of_a_record_count_in_latency_check_and_grade():
    # 1 % of the rows are lost, in spells that are far longer than the wait.
    found = feedersim.latency(MEASURED / "graded.yaml", links=[], lines=["AB"], **FEW).links[0]
    assert found.risk.probability == pytest.approx(0.01, rel=0.2)
    (finding,) = (x for x in feedersim.check(MEASURED / "graded.yaml").findings if x.kind == "link")
    assert finding.severity == "warning" and "20 ms once in 1000" not in finding.message
    graded = feedersim.grade(
        MEASURED / "scheme.yaml", least_delay_s=0.3, link=MEASURED / "site.csv"
    )
    assert graded.scheme.devices["Up"].stages["ph"].accelerate is None


def test_check_warns_if_a_record_is_too_short_to_show_the_target():
    findings = feedersim.check(MEASURED / "graded.yaml", link=MEASURED / "short.csv").findings
    assert any("fewer than 17 %" in x.message for x in findings if x.severity == "warning")


def test_the_rows_of_one_slow_spell_are_one_piece_of_evidence(tmp_path):
    def supported(late_rows):
        rows = (f"{500 * i},{90 if i in late_rows else 10}\n" for i in range(1000))
        (tmp_path / "site.csv").write_text("t_ms,delay_ms\n" + "".join(rows))
        return on(tmp_path / "site.csv", race(0.05)).evidence.supported_risk

    assert supported(range(0, 1000, 100)) == pytest.approx(
        stats.binomtest(10, 1000).proportion_ci()[1]
    )
    assert supported(range(10)) == pytest.approx(stats.binomtest(1, 100).proportion_ci()[1])


@pytest.mark.parametrize(("wait_s", "assumed"), [(0.11, False), (0.2, True)])
def test_a_risk_beyond_the_last_measured_percentile_is_marked(wait_s, assumed):
    assert on("4g", race(wait_s)).evidence.assumed_tail == assumed  # 20 samples reach to p95


def test_percentiles_alone_support_no_less_than_the_share_above_the_last():
    link = on({"percentiles_ms": {50: 10, 99: 12}}, race(0.1))
    assert link.meets_target and link.evidence.supported_risk == pytest.approx(0.01)


def test_the_requirement_shares_the_target_among_the_races_and_the_outages():
    subject = race(0.05, dead_times_s=[5, 5])["scheme"]
    wanted = feedersim.latency(subject, links=[], target_risk=1e-6, **FEW).requirement
    races = 3 * 2 / 3  # three shots, for the faults on two of three lines
    assert (wanted.within_ms, wanted.downtime_s_per_year) == (50, None)
    assert wanted.late_share == pytest.approx(0.5e-6 / races)
    assert wanted.outages_per_year == pytest.approx(0.5e-6 / races / 3.05 * YEAR_S)


@pytest.mark.parametrize("blocks", [False, True])
def test_a_link_that_just_meets_the_requirement_meets_the_target(blocks):
    subject = race(0.05, dead_times_s=[0.3, 5])["scheme"]
    if blocks:
        stage = subject["devices"]["R1"]["stages"]["high"]
        stage |= {"accelerate": None, "delay_s": 0.05, "block": {"when": "R2.high.start"}}
    wanted = feedersim.latency(subject, links=[], target_risk=1e-5, **FEW).requirement
    mean_s = (wanted.downtime_s_per_year or 600 * wanted.outages_per_year) / wanted.outages_per_year
    link = {
        "percentiles_ms": {50: 10, 100 * wanted.share: wanted.within_ms},
        "outages": {"per_year": wanted.outages_per_year, "mean_s": mean_s},
    }
    found = feedersim.latency(subject, links=[link], target_risk=1e-5, **FEW).links[1]
    assert found.meets_target and found.risk.probability > 1e-6


def test_the_data_volume_is_that_of_the_frames_on_the_wire(tmp_path):
    scenario = {**race(0.05), "events": [fault("CD", at_s=5)]}
    wanted = feedersim.latency(scenario, links=[], runs=1).requirement
    pcap = tmp_path / "run.pcap"
    flags = ["--pcap", pcap, "--pcap-format", "r-goose"]
    assert cli("run", write(tmp_path / "run.yaml", scenario), *flags).exit_code == 0
    from scapy.layers.inet import IP
    from scapy.utils import rdpcap

    megabytes = len(rdpcap(str(pcap))[0][IP]) * 30 * 24 * 3600 / 1e6
    assert wanted.mb_per_month == pytest.approx({"R1": megabytes, "R2": megabytes}, rel=0.02)
    by_heartbeat = {each.max_ms: each for each in wanted.heartbeats}
    assert by_heartbeat[500].mb_per_month == 2 * by_heartbeat[1000].mb_per_month
    assert (by_heartbeat[500].unnoticed_ms, by_heartbeat[1000].unnoticed_ms) == (1500, 3000)


def test_the_answer_comes_first_and_says_what_to_change(tmp_path):
    path = write(tmp_path / "race.yaml", race(0.05))
    dying = "{latency_ms: 5, outages: {per_year: 50000, mean_s: 60}}"
    flags = ["--link", "60ms", "--link", "5g-private", "--link", dying, "--target-risk", 1e-4]
    lines = cli("latency", path, *flags, "--runs", 1).stdout.splitlines()
    assert lines[0].startswith(
        "The target risk of 0.01 % is met on fibre. It is met on 5g-private only"
    )
    assert "for 100 % of the faults" in lines[2] and "let the fast stages wait 60 ms" in lines[2]
    assert 'Its percentiles support only "below 0.1 %"' in lines[3]
    assert "Outages cause most of the risk" in lines[4] and "second path" in lines[4]


def test_several_schemes_are_weighed_in_one_table_and_one_figure(tmp_path):
    flags = ["--link", "150ms", "--positions", 1, "--phases", "abc", "--line", "Kozarje-T1"]
    flags += ["--line", "Litostroj-Kozarje", "--runs", 20, "--versus", kozarje("permissive")]
    flags += ["--csv", tmp_path / "links.csv", "--figures", tmp_path]
    assert cli("latency", kozarje("goose"), *flags).exit_code == 0
    with (tmp_path / "links.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["link"] == "150ms"]
    assert [row["meets_target"].lower() for row in rows] == ["false", "true"]
    assert "Permissive" in (tmp_path / "trade.svg").read_text("utf-8")


def test_chances_are_written_as_an_engineer_would():
    shares = (0.0651, 1.234e-4, 9.6e-5, 1e-12, 0)
    assert [chance(share) for share in shares] == ["6.5 %", "0.012 %", "9.6e-5", "1e-12", "0 %"]
    texts = ["2.5 times a year", "once in 200 years", "once in 2e9 years"]
    assert [how_often(per_year) for per_year in (2.49, 0.005, 5e-10)] == texts
