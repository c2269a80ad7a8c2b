"""The estimated risk, against closed forms and against plain counting.

A change is sent at once, and again after 4, 12, 28 and 60 ms. A heartbeat follows every second.
"""

import math
from itertools import pairwise
from random import Random

import pytest
from scipy import integrate, stats

import feedersim
from feedersim.studies.latency.exposure.harm import Harm
from tests.builders import fault, kozarje, network, overcurrent, relay, scheme
from tests.studies.latency.races import estimator, graded_at_random, race

YEAR_S = 365 * 24 * 3600
LEVELS = [1e-2, 1e-5, 1e-9]
# A normal delay with a mean of 20 ms and a standard deviation of 2 ms, from 1 σ above the mean.
NORMAL = {"percentiles_ms": {50: 20, 84.13447: 22, 97.72499: 24}}


def within_a_fifth(expected):
    return pytest.approx(expected, rel=0.2, abs=0)


def wait_for_tail_s(share):
    return (20 + 2 * stats.norm.isf(share)) / 1000


@pytest.mark.parametrize("risk", LEVELS)
def test_pure_loss_takes_all_three_frames_that_are_in_time(risk):
    link = {"latency_ms": 1, "loss": risk ** (1 / 3)}
    assert estimator(race(0.02))(link).probability == within_a_fifth(risk)


@pytest.mark.parametrize("burst_ms", [0, 400, 60_000])
@pytest.mark.parametrize("risk", LEVELS)
def test_a_delay_tail_is_the_chance_that_the_first_frame_is_late(risk, burst_ms):
    found = estimator(race(wait_for_tail_s(risk)))({**NORMAL, "delay_burst_ms": burst_ms})
    assert found.probability == within_a_fifth(risk)


@pytest.mark.parametrize("wait_ms", [28, 30.5])
def test_frames_that_may_overtake_must_all_be_late(wait_ms):
    link = {**NORMAL, "delay_burst_ms": 0, "in_order": False}
    # The third frame is sent too late to matter by more than a few per cent.
    risk = stats.norm.sf(wait_ms, 20, 2) * stats.norm.sf(wait_ms - 4, 20, 2)
    assert estimator(race(wait_ms / 1000))(link).probability == within_a_fifth(risk)


@pytest.mark.parametrize("burst_ms", [10, 200])
@pytest.mark.parametrize("loss", [1e-2, 1e-5, 1e-8])
def test_a_burst_of_loss_must_last_until_the_last_frame_that_is_in_time(loss, burst_ms):
    def lasts(gap_ms):
        return loss + (1 - loss) * math.exp(-gap_ms / burst_ms / (1 - loss))

    link = {"latency_ms": 1, "loss": loss, "loss_burst_ms": burst_ms}
    risk = loss * lasts(4) * lasts(8) * lasts(16)
    assert estimator(race(0.04))(link).probability == within_a_fifth(risk)


@pytest.mark.parametrize("risk", LEVELS)
def test_two_paths_must_both_fail(risk):
    wait_s = wait_for_tail_s(math.sqrt(risk))
    frames = sum(1 + sent_ms <= 1000 * wait_s for sent_ms in (0, 4, 12, 28))
    lossy = {"latency_ms": 1, "loss": math.sqrt(risk) ** (1 / frames)}
    assert estimator(race(wait_s))({"paths": [NORMAL, lossy]}).probability == within_a_fifth(risk)


@pytest.mark.parametrize("risk", LEVELS)
def test_each_shot_races_the_link_anew(risk):
    subject = race(wait_for_tail_s(risk / 3), dead_times_s=[5, 5])
    assert estimator(subject)(NORMAL).probability == within_a_fifth(risk)


def unnoticed_share(per_year, mean_s):
    """The last heartbeat came up to 1 s before the outage, and lives for 3 s.

    The wrong trip comes 40 ms after the start of a frame that is lost, and the outage must also
    take the repeat after 28 ms.
    """
    age_s = integrate.quad(lambda s: -math.expm1(-(2.961 - s) / mean_s), 0, 1)[0] * mean_s
    return per_year / YEAR_S * age_s * math.exp(-0.028 / mean_s)


@pytest.mark.parametrize(("per_year", "mean_s"), [(2e5, 2), (100, 60), (0.01, 3600), (1, 0.5)])
def test_an_outage_does_harm_until_it_is_noticed(per_year, mean_s):
    link = {"latency_ms": 1, "outages": {"per_year": per_year, "mean_s": mean_s}}
    found = estimator(race(0.04))(link)
    assert found.probability == within_a_fifth(unnoticed_share(per_year, mean_s))


def blocked(wait_s):
    subject = race(wait_s)
    subject["scheme"]["devices"]["R1"] = relay(
        "AB", overcurrent(wait_s, block={"when": "R2.high.start"})
    )
    return subject


def test_an_outage_harms_a_blocking_scheme_for_as_long_as_it_lasts():
    link = {"latency_ms": 1, "outages": {"per_year": 2, "mean_s": 600}}
    assert estimator(blocked(0.04))(link).probability == within_a_fifth(2 * 600 / YEAR_S)


def test_a_block_also_lapses_if_its_repeats_are_lost():
    # A frame lives until the second after it is due, so two lost in a row end the block until the
    # third. That outlasts the wait for the pairs from 28, 60, 124 and 252 ms on.
    found = estimator(blocked(0.04))({"latency_ms": 1, "loss": 1e-3})
    assert found.probability == within_a_fifth(4 * 1e-3**2)


def test_one_path_that_has_long_been_dead_leaves_the_risk_of_the_other():
    dying = {"latency_ms": 1, "outages": {"per_year": 10, "mean_s": 3600}}
    found = estimator(race(wait_for_tail_s(1e-5)))({"paths": [NORMAL, dying]})
    assert found.probability == within_a_fifth(1e-5 * 10 * 3600 / YEAR_S)


def test_an_outage_of_what_two_paths_share_is_not_made_rarer_by_them():
    link = {"paths": ["1ms", "5g-private"], "outages": {"per_year": 1, "mean_s": 60}}
    assert estimator(race(0.04))(link).probability == within_a_fifth(unnoticed_share(1, 60))


def test_a_modem_is_asleep_unless_a_heartbeat_has_just_woken_it():
    link = {"latency_ms": 1, "wake_up": {"after_s": 1, "delay_ms": 300}}
    assert estimator(race(0.1))(link).high <= 1e-12
    # Of every 4 s it sleeps for 3, and is still waking with over 99 ms to go for 0.2.
    found = estimator(race(0.1, goose={"max_ms": 4000}))(link)
    assert found.probability == within_a_fifth(3.2 / 4)


def test_a_rare_late_row_of_a_record_is_found(tmp_path):
    path = tmp_path / "site.csv"
    rows = (f"{500 * i},{90 if i == 777 else 10}\n" for i in range(20_000))
    path.write_text("t_ms,delay_ms\n" + "".join(rows))
    assert estimator(race(0.05))(path).probability == within_a_fifth(1 / 20_000)


def test_a_harm_that_takes_two_late_senders_has_the_product_of_their_chances():
    subject = race(wait_for_tail_s(1e-4))
    devices = subject["scheme"]["devices"]
    devices["R1"]["stages"]["high"]["accelerate"]["when"] = "not (R2.high.start or R3.high.start)"
    devices["R3"] = relay("CD", overcurrent(0.2))
    assert estimator(subject)(NORMAL).probability == within_a_fifth(1e-8)


@pytest.mark.parametrize("hops", [2, 3])
def test_the_delays_of_several_hops_add_up(hops):
    wait_s = (20 * hops + 2 * math.sqrt(hops) * stats.norm.isf(1e-7)) / 1000
    lines = ["AB", "BC", "CD", "DE"][: hops + 1]
    devices = {lines[-1]: relay(lines[-1], overcurrent(0.2))}
    for line, below in pairwise(lines):
        devices[line] = relay(
            line, {"function": "logic", "when": f"{below}.high.start", "signal_only": True}
        )
    devices["AB"] = relay(
        "AB", overcurrent(1, accelerate={"when": "not BC.high.start", "delay_s": wait_s})
    )
    subject = {"format": 1, "scheme": scheme(devices, network(lines)), "events": [fault(lines[-1])]}
    assert estimator(subject)({**NORMAL, "delay_burst_ms": 0}).probability == within_a_fifth(1e-7)


def test_a_slow_link_does_harm_where_a_dead_one_would_be_noticed_in_time():
    # The time to live is 60 ms and the wait 120 ms, but old heartbeats go on arriving.
    link = {"percentiles_ms": {50: 100, 84.13447: 104, 97.72499: 108}}
    found = estimator(race(0.12, goose={"max_ms": 20}))({**link, "delay_burst_ms": 60_000})
    assert found.probability == within_a_fifth(stats.norm.sf(120, 100, 4))


def released(ttl_factor):
    """R1 trips 50 ms after it hears of the dip at R2, or else after 0.8 s."""
    stages = {"fast": overcurrent(0.05, release={"when": "R2.dip.start"}), "slow": overcurrent(0.8)}
    dip = {"function": "undervoltage", "pickup_percent": 10, "delay_s": 0, "signal_only": True}
    devices = {"R1": relay("AB", stages), "R2": relay("BC", {"high": overcurrent(0.2), "dip": dip})}
    goose = {"ttl_factor": ttl_factor}
    return {"format": 1, "scheme": scheme(devices, goose=goose), "events": [fault("AB")]}


def test_two_separate_lapses_can_restart_a_timer_until_it_is_too_late():
    # Any lost repeat ends the time to live. The one at 60 ms must go, and that at 12 or at 28 ms.
    estimate = estimator(released(1.5), clearing_ms=200)
    assert estimate({"latency_ms": 5, "loss": 1e-4}).probability == within_a_fifth(2 * 1e-4**2)


def test_a_released_stage_saves_time_and_its_few_pings_prove_nothing(tmp_path):
    (tmp_path / "few.csv").write_text("delay_ms\n" + "20\n" * 20)
    with pytest.warns(feedersim.InputWarning, match="below 17 %"):
        found = feedersim.latency(
            released(3), links=[tmp_path / "few.csv"], runs=5, clearing_ms=175
        )
    assert found.links[1].saved_ms == 800 - 50 - 20


def test_the_requirement_allows_for_jitter_that_restarts_a_timer():
    result = feedersim.latency(released(1.5), links=[], runs=1, clearing_ms=200)
    # A lapse at 76 ms and a delay of more than 4 ms leave less than the stage's 50 ms.
    assert result.requirement.of_frames and result.requirement.within_ms < 20 < result.budget_ms


def test_the_far_corner_of_the_scatter_is_found():
    # Two pickup times of ±5 ms and a wait of ±2.5 ms leave 37.5 ms. The corner is a tetrahedron.
    subject = race(0.05, scatter={"timing_percent": 25, "delay_percent": 5})
    assert estimator(subject)("38ms").probability == within_a_fifth(0.5**3 / 6 / (10 * 10 * 5))


@pytest.mark.parametrize("loss", [0.03, 1e-3])
def test_an_acceleration_is_missed_if_three_heartbeats_are_lost(loss):
    # The signal is then unknown for 1 s. That must begin before 60 ms and last until 280 ms.
    subject = race(0.04, on="AB")
    subject["scheme"]["devices"]["R1"]["stages"]["high"]["delay_s"] = 0.3
    found = estimator(subject, Harm.MISSED)({"latency_ms": 1, "loss": loss})
    assert found.probability == within_a_fifth((1 - (0.28 - 0.06)) * loss**3)


def test_the_interval_covers_the_true_value_about_19_times_in_20():
    estimate = estimator(race(wait_for_tail_s(1e-7), lower_s=0.1))
    found = [estimate(NORMAL, seed) for seed in range(60)]
    # Sixty intervals that each cover 95 % miss more than 7 times once in 100.
    assert sum(not each.low <= 1e-7 <= each.high for each in found) <= 7
    assert all(each.high < 1.3 * each.low for each in found)


def assert_agrees_with_the_count(link):
    assert link.worse.failures >= 15
    assert link.risk.low < link.worse.high and link.worse.low < link.risk.high


def test_kozarje_agrees_with_plain_counting(recwarn):
    assert_agrees_with_the_count(feedersim.latency(kozarje("goose"), links=["4g-lte"]).links[1])
    assert not recwarn.list


@pytest.mark.parametrize("seed", [1, 3, 4, 5])
def test_a_random_scheme_agrees_with_plain_counting(seed, recwarn):
    link = {"percentiles_ms": {50: 20, 90: 45, 99: 200}, "loss": 0.05, "loss_burst_ms": 30}
    options = {"positions": 1, "phases": ["L2-L3"], "runs": 1000}
    found = feedersim.latency(graded_at_random(Random(seed)), links=[link], **options)
    assert_agrees_with_the_count(found.links[1])
    assert not recwarn.list
