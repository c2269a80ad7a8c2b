import csv
from collections import Counter
from itertools import groupby
from random import Random

import numpy as np
import pytest
from scipy import stats

import feedersim
from feedersim.clock import TIMER, VirtualClock
from feedersim.comms.delay import delay_model
from feedersim.comms.link import Channel, LinkModel
from feedersim.loading.loader import load_link
from tests.builders import fault, overcurrent, play, relay, scheme, times_ms, write

# The inputs that docs/links.md states: some measured, but those of fibre and 4G's tail assumed.
STATED_MS = {
    "fibre": (1, 1, 1, 1),
    "5g-urllc": (1.5, 1.9, 2.0, 2.6),
    "5g-private": (12, 18, 21, 23),
    "5g": (15, 23, 28, 190),
    "5g-rural": (27, 621, 1057, 1457),
    "4g": (70, 120, 300, 1000),
    "4g-lte": (56, 93, 159, 668),
}


def samples_ms(link, count, gap_ms, seed=1):
    sample = delay_model(load_link(link)).sampler(Random(seed))
    return np.array([sample(index * gap_ms * 1000) for index in range(count)]) / 1000


def carry(link, count, gap_ms):
    """The numbers of the frames that arrive, in their order of arrival."""
    clock, arrived = VirtualClock(), []
    channel = Channel(LinkModel(load_link(link)), clock, "1", arrived.append)
    for index in range(count):
        clock.after(index * gap_ms * 1000, TIMER, lambda index=index: channel.send(index))
    clock.after(count * gap_ms * 1000 + 10**8, TIMER, lambda: None)
    clock.run(10**12)
    return arrived


def assert_percentiles(delays_ms, expected):
    for percent, delay_ms in expected.items():
        low, high = stats.binom.interval(0.9999, len(delays_ms), percent / 100)
        assert np.sum(delays_ms < delay_ms) <= high
        assert np.sum(delays_ms <= delay_ms) >= low


@pytest.mark.parametrize("profile", STATED_MS)
def test_the_samples_of_a_profile_meet_the_percentiles_that_it_was_given(profile):
    expected = dict(zip((50, 95, 99, 99.9), STATED_MS[profile], strict=True))
    assert_percentiles(samples_ms(profile, 200_000, gap_ms=5000), expected)


def test_a_users_own_percentiles_and_bounds_are_met():
    percentiles = {10: 8, 50: 20, 90: 60}
    link = {"percentiles_ms": percentiles, "min_ms": 5, "max_ms": 90}
    delays_ms = samples_ms(link, 50_000, gap_ms=5000)
    assert_percentiles(delays_ms, percentiles)
    assert (delays_ms.min(), delays_ms.max()) == (5, 90)


@pytest.mark.parametrize("profile", list(STATED_MS)[1:])
def test_the_fitted_burst_time_still_correlates_delays_55_ms_apart_at_0_6_to_0_9(profile):
    """A guard, not a validation: the default `delay_burst_ms` has no basis but this range."""
    delays_ms = samples_ms(profile, 300_000, gap_ms=55)
    assert 0.6 < np.corrcoef(delays_ms[1:], delays_ms[:-1])[0, 1] < 0.9


def test_frames_keep_their_order_unless_the_link_says_otherwise():
    ordered = carry("5g-rural", 2000, gap_ms=4)
    free = carry({"profile": "5g-rural", "in_order": False}, 2000, gap_ms=4)
    assert ordered == sorted(ordered) == sorted(free) != free


@pytest.mark.parametrize(("burst_ms", "mean_run"), [(None, 1 / 0.9), (200, 20.6)])
def test_loss_has_its_rate_and_comes_in_bursts_of_the_given_length(burst_ms, mean_run):
    # A bad spell outlasts a gap of 10 ms with the chance 0.1 + 0.9·exp(−10 / 180) = 1 − 1/20.6.
    count = 200_000
    arrived = set(carry({"latency_ms": 1, "loss": 0.1, "loss_burst_ms": burst_ms}, count, 10))
    runs = [len(list(run)) for came, run in groupby(range(count), arrived.__contains__) if not came]
    assert sum(runs) / count == pytest.approx(0.1, rel=0.1)
    assert np.mean(runs) == pytest.approx(mean_run, rel=0.1)


@pytest.mark.parametrize("link", ["fibre", "40ms"])
def test_fibre_and_constants_lose_nothing(link):
    assert len(carry(link, 20_000, gap_ms=1)) == 20_000


def test_a_record_is_replayed_in_a_loop_with_its_losses(tmp_path):
    path = tmp_path / "delays.csv"
    path.write_text("t_ms,delay_ms\n0,5\n100,6\n200,lost\n300,8\n")
    sample = delay_model(load_link(path)).sampler(Random(3))
    played = [sample(index * 100_000) for index in range(12)]
    first = played.index(5000)
    assert played[first : first + 8] == [5000, 6000, None, 8000] * 2


def test_a_measured_record_replays_with_its_own_distribution(shared_data):
    path = shared_data("latency/5g_private_n8_rural_static_rtt.csv")
    with path.open() as file:
        measured = [float(row["rtt_ms"]) for row in csv.DictReader(file)]
    assert stats.ks_2samp(samples_ms(path, 30_000, gap_ms=49), measured).statistic < 0.02


def test_the_lte_profile_has_the_figures_of_its_measurements(shared_data):
    rows = []
    for name in ("atnt", "verizon"):
        with shared_data(f"latency/nuwins_{name}_lte.csv").open() as file:
            rows += [row["rtt_ms"] for row in csv.DictReader(file)]
    delays_ms = [float(text) for text in rows if text != "lost"]
    link = load_link("4g-lte")
    measured_ms = np.percentile(delays_ms, list(link.percentiles_ms), method="inverted_cdf")
    assert list(link.percentiles_ms.values()) == pytest.approx(measured_ms, abs=0.5)
    assert (link.samples, link.min_ms) == (len(rows), round(min(delays_ms)))
    assert link.loss == pytest.approx(rows.count("lost") / len(rows), rel=0.01)


def arrivals_ms(link, sent_ms):
    carrier = LinkModel(load_link(link)).carrier("1")
    arrivals_us = (carrier.arrival_us(1000 * at_ms, None) for at_ms in sent_ms)
    return [at_us and at_us / 1000 for at_us in arrivals_us]


def test_of_two_paths_the_first_copy_counts_and_a_frame_is_lost_only_on_both():
    link = {"paths": [{"latency_ms": 5, "loss": 0.5}, {"latency_ms": 30, "loss": 0.2}]}
    sent_ms = range(0, 2_000_000, 100)
    delays = Counter(a and a - s for a, s in zip(arrivals_ms(link, sent_ms), sent_ms, strict=True))
    shares = {delay_ms: count / len(sent_ms) for delay_ms, count in delays.items()}
    assert shares == pytest.approx({5: 0.5, 30: 0.5 * 0.8, None: 0.5 * 0.2}, abs=0.015)


def test_outages_have_their_number_and_their_length():
    link = {"latency_ms": 1, "outages": {"per_year": 365 * 24 * 60, "mean_s": 6}}  # one a minute
    lost = [at_ms is None for at_ms in arrivals_ms(link, range(0, 1000 * 60_000, 200))]
    spells_s = [0.2 * len(list(spell)) for is_lost, spell in groupby(lost) if is_lost]
    assert (len(spells_s), np.mean(spells_s)) == pytest.approx((1000, 6), rel=0.1)


def test_an_idle_modem_holds_its_frames_until_it_is_awake():
    link = {"latency_ms": 10, "wake_up": {"after_s": 1, "delay_ms": 300}, "in_order": False}
    assert arrivals_ms(link, [0, 1000, 2001, 2005, 2400])[1:] == [1010, 2311, 2311, 2410]


def test_each_direction_of_a_pair_can_have_its_own_link():
    def stage(other):
        return overcurrent(0.5, release={"when": f"{other}.high.start"})

    devices = {"R1": relay("AB", stage("R2")), "R2": relay("BC", stage("R1"))}
    links = [{"between": ["R2", "R1"], "link": "7ms", "back": "31ms"}]
    result = play(scheme(devices, links=links), fault("CD"))
    assert [times_ms(result, name, "receive")[0] for name in devices] == [27, 51]


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({"paths": ["5g"]}, "from 2 to 4 paths"),
        ({"paths": ["5g", {"paths": ["4g", "4g"]}]}, "paths of its own"),
        ({"paths": ["5g", "4g"], "profile": "5g"}, "exactly one of"),
        ({"paths": ["5g", "4g"], "in_order": False}, "move it into"),
        ({"paths": ["5g", "4gg"]}, "did you mean"),
        ({"profile": "5g", "outages": {"per_year": 400, "mean_s": 86_400}}, "the whole year"),
        ({"profile": "5g", "outages": {"per_year": 4}}, "mean_s"),
        ({"latency_ms": 5, "samples": 100}, "remove it"),
    ],
)
def test_a_link_that_cannot_be_is_refused_with_the_reason(link, message):
    with pytest.raises(feedersim.InputError, match=message):
        load_link(link)


def test_a_saved_scheme_keeps_its_paths_and_names_their_files(tmp_path):
    (tmp_path / "site.csv").write_text("delay_ms\n5\n6\n")
    path = {"file": "site.csv", "wake_up": {"after_s": 2, "delay_ms": 250}}
    link = {"paths": ["5g", path], "outages": {"per_year": 1, "mean_s": 9}}
    back = {"profile": "4g-lte", "loss_burst_ms": None}
    devices = {line: relay(line, overcurrent(0.2)) for line in ("AB", "BC")}
    data = scheme(devices, links=[{"between": ["AB", "BC"], "link": link, "back": back}])
    graded = feedersim.grade(write(tmp_path / "scheme.yaml", data))
    graded.save(tmp_path / "out" / "graded.yaml")
    assert "file: ../site.csv" in (tmp_path / "out" / "graded.yaml").read_text()
    assert feedersim.load_scheme(tmp_path / "out" / "graded.yaml").links == graded.scheme.links
    with pytest.raises(feedersim.InputError):
        graded.save(tmp_path / "site.csv")
