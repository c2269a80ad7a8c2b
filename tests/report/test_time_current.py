"""What the time-current figure draws, beside closed forms."""

import math

import numpy as np
import pytest

import feedersim
from feedersim.report.figures.grading import time_current, time_distance
from feedersim.simulation.simulator import Simulator
from feedersim.studies.grading.feeder_path import path_to
from tests.builders import ROOT, fault, network, overcurrent, play, relay, times_ms
from tests.report.feeders import fused_feeder

FUSE_SAVING = ROOT / "configs" / "fuse-saving.yaml"


def amperes(kva, kv=20):
    return kva / (math.sqrt(3) * kv)


class Plot:
    def __init__(self, data, line="BC"):
        self.path = path_to(Simulator(feedersim.load_scheme(data)), line)
        drawing = time_current(self.path)
        self.axes = drawing.axes[0]
        self.lines = {each.get_label(): each for each in self.axes.lines}
        self.key = " | ".join(t.get_text() for each in drawing.legends for t in each.get_texts())

    def points(self, name):
        return self.lines[name].get_xydata()

    def time_s(self, name, current_a):
        return math.exp(np.interp(math.log(current_a), *np.log(self.points(name)).T))


@pytest.fixture(scope="module")
def plot():
    return Plot(fused_feeder())


def test_load_and_cold_load_are_the_power_behind_the_device(plot):
    # The model's loads are impedances, and the 21 kV winding lifts the voltage by up to 5 %.
    assert amperes(1400) <= plot.points("Bay: load")[0, 0] <= 1.05 * amperes(1400)
    assert plot.points("Bay: cold load") == pytest.approx(np.array([[3 * amperes(1400), 10]]))
    assert plot.points("Spur: cold load") == pytest.approx(np.array([[3 * amperes(400), 10]]))


@pytest.mark.parametrize(("device", "kva"), [("Bay", 1260 + 630), ("Spur", 630)])
def test_inrush_is_12_and_25_times_the_transformers_rating(plot, device, kva):
    wanted = np.array([[12 * amperes(kva), 0.1], [25 * amperes(kva), 0.01]])
    assert plot.points(f"{device}: inrush") == pytest.approx(wanted)
    assert "estimated inrush" not in plot.key


def test_inrush_from_a_guessed_rating_is_marked():
    data = fused_feeder()
    del data["network"]["loads"]["town"]["transformer_kva"]
    assert "estimated inrush" in Plot(data).key


def test_each_device_has_the_adiabatic_curve_of_its_weakest_conductor(plot):
    assert "thick: damage" not in plot.lines
    assert plot.time_s("wire: damage", 3150) == pytest.approx(4)
    assert plot.time_s("thin: damage", 2000) == pytest.approx((2600 / 0.65 / 2000) ** 2)
    assert [plot.lines[f"{k}: damage"].get_linestyle() for k in ("wire", "thin")] == ["-.", ":"]
    assert "6.3 kA for 1 s |" in plot.key and "4 kA for 1 s, estimated" in plot.key


@pytest.mark.parametrize(("name", "rated_a"), [("Main", amperes(1e4, 21)), ("Mill", amperes(630))])
def test_a_transformer_stands_25_times_its_current_for_2_s(plot, name, rated_a):
    for multiple, time_s in ((25, 2), (11.3, 10), (4.75, 60)):
        assert plot.time_s(f"{name}: damage", multiple * rated_a) == pytest.approx(time_s)


def test_currents_at_another_voltage_are_referred_to_the_end_of_the_path():
    data = fused_feeder()
    data["network"]["buses"]["Far"] = {"kv": 0.4}
    sections = [{"conductor": "thick", "km": 0.05}]
    data["network"]["lines"]["low"] = {"from": "LV", "to": "Far", "sections": sections}
    data["devices"]["Low"] = relay("low", overcurrent(0.1, 1000), at="LV")
    plot = Plot(data, "low")
    assert plot.points("Spur: inrush")[0, 0] == pytest.approx(12 * amperes(630, 0.4))
    assert plot.time_s("Mill: damage", 25 * amperes(630, 0.4)) == pytest.approx(2)
    assert plot.time_s("wire: damage", 6300 * 50) == pytest.approx(1)
    assert plot.time_s("thick: damage", 9000) == pytest.approx(1)


def test_a_transformer_off_the_path_is_left_out_and_a_parallel_one_is_marked():
    data = fused_feeder()
    data["network"]["transformers"]["Twin"] = data["network"]["transformers"]["Main"]
    plot = Plot(data, "AB")
    assert "Mill" not in plot.key and "if it carried all the current" in plot.key


def test_a_fuse_is_a_band_through_the_points_of_its_two_curves():
    plot = Plot(FUSE_SAVING, "third")
    for current_a, melting_s, clearing_s in ((600, 2, 2.6), (1500, 0.2, 0.26), (6000, 0.012, 0.03)):
        assert plot.time_s("Spur: melting", current_a) == pytest.approx(melting_s)
        assert plot.time_s("Spur: clearing", current_a) == pytest.approx(clearing_s)
    assert len(plot.axes.collections) == 1
    ((_, gap),) = plot.path.gaps()
    assert gap.lower_s == pytest.approx(plot.time_s("Spur: clearing", gap.current_a), rel=0.02)


def test_the_band_ends_where_the_simulated_fuse_opens(plot):
    result = play(fused_feeder(), fault("BC", position=1))
    current_a = plot.path.current_range_a("Spur", "phase")[0] * 2 / math.sqrt(3)
    opened_s = times_ms(result, "Spur", "open")[0] / 1000
    assert plot.time_s("Spur: clearing", current_a) == pytest.approx(opened_s, rel=0.02)


def test_a_fuse_at_the_far_end_of_the_last_line_is_drawn():
    data = fused_feeder()
    data["devices"]["Spur"]["at"] = "C"
    plot = Plot(data)
    assert {"Spur: melting", "Spur: clearing", "Mill: damage"} <= plot.lines.keys()
    assert plot.path.km_of("Spur") == 6 and time_distance(plot.path).axes


@pytest.mark.parametrize("cold_load_s", [10, 600])
def test_the_axes_show_every_point_and_every_damage_curve(cold_load_s):
    plot = Plot(fused_feeder() | {"criteria": {"cold_load_s": cold_load_s}})
    (low_a, high_a), (bottom_s, top_s) = plot.axes.get_xlim(), plot.axes.get_ylim()
    marks = [name for name in plot.lines if name.endswith(("load", "inrush"))]
    assert len(marks) == 6
    for current_a, time_s in np.concatenate([plot.points(name) for name in marks]):
        assert low_a < current_a < high_a and bottom_s < time_s < top_s
    assert {"A", "B", "C", "D"} <= {text.get_text() for text in plot.axes.texts}


def test_the_margin_is_marked_where_a_curve_crosses_the_stage_above_it():
    """That is at the upper pickup, which only a fault through a resistance draws."""
    stages = [{"pickup_a": 55, "delay_s": 0.6}, {"pickup_a": 30, "curve": "iec_si", "tms": 0.1}]
    upper, lower = ({"function": "earth_fault", **each} for each in stages)
    devices = {"R1": relay("AB", upper), "R2": relay("BC", lower)}
    data = {"format": 1, "network": network(neutral="solid"), "devices": devices}
    ((family, gap),) = Plot(data).path.gaps()
    lower_ms = 1000 * 0.1 * 0.14 / ((55 / 30) ** 0.02 - 1)
    assert (family, gap.margin_ms) == ("earth", pytest.approx(600 - lower_ms - 50 - 20, rel=0.02))
