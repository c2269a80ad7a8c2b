from itertools import combinations, pairwise
from random import Random
from xml.etree import ElementTree

import pytest

import feedersim
from feedersim.evaluation.run import log_of
from feedersim.report.figures.layout import branches_of, lay_out
from feedersim.report.figures.sequence import snapshots, time_axis_positions
from feedersim.simulation.simulator import Simulator
from feedersim.studies.grading.feeder_path import path_to
from tests.builders import cli, kozarje, network, shipped


@pytest.mark.parametrize("seed", range(20))
def test_in_any_mesh_each_branch_joins_its_own_bars_and_touches_no_other(seed):
    random = Random(seed)
    names = "ABCDEFGHIJ"
    lines = {random.choice(names[:i]) + names[i] for i in range(1, 10)}
    lines |= {"".join(pair) for pair in random.sample(list(combinations(names, 2)), 4)}
    mesh = feedersim.load_network(network(sorted(lines), sources=random.sample(names, 2)))
    layout = lay_out(mesh, 1.2)
    for branch, buses in branches_of(mesh).items():
        route = layout.routes[branch]
        for bus, (x, top, bottom) in layout.bars.items():
            touched = any(
                min(a[0], b[0]) - 1e-9 <= x <= max(a[0], b[0]) + 1e-9
                and top <= a[1] == b[1] <= bottom
                for a, b in pairwise(route)
            )
            assert touched == (bus in buses)
        assert route[0][0] == pytest.approx(layout.bars[buses[0]][0])


def test_coordinates_are_used_if_every_bus_has_them():
    data = network(["AB", "BC"])
    for bus, (x, y) in zip("ABC", [(0, 0), (0, 10), (20, 10)], strict=True):
        data["buses"][bus] |= {"x": x, "y": y}
    (ax, ay, _), (bx, by, _), (cx, cy, _) = lay_out(feedersim.load_network(data), 1).bars.values()
    assert (ax, by) == (bx, cy) and cx - bx == pytest.approx(2 * (ay - by)) and ay > by


def test_milliseconds_stay_to_scale_beside_a_dead_time():
    places = list(time_axis_positions([0, 20_000, 60_000, 30_060_000]).values())
    assert places[2] == pytest.approx(3 * places[1]) and places[3] < 10 * places[1]


def test_the_marked_margins_are_those_of_the_timing_rules():
    profile = path_to(Simulator(feedersim.load_scheme(kozarje("proposed"))), "P12-SeloCerkev")
    margins = {gap.upper: gap.margin_ms for family, gap in profile.gaps() if family == "phase"}
    assert margins == {"J32": 250 - 150 - 70, "J11": 150 - 70 - 55, "PG18": 70 - 55}
    assert profile.legs[-1].end_km == pytest.approx(28.47)


@pytest.mark.parametrize("kind", ["svg", "png"])
def test_each_figure_can_be_saved(tmp_path, kind):
    assert (
        cli("run", shipped("kozarje-04"), "--figures", tmp_path, "--figure-format", kind).exit_code
        == 0
    )
    names = ["diagram", "time-current", "time-distance", "timing"]
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"{name}.{kind}" for name in names]
    content = (tmp_path / f"diagram.{kind}").read_bytes()
    if kind == "png":
        assert content.startswith(b"\x89PNG")
    else:
        assert "PG34" in ElementTree.fromstring(content).itertext()


def test_a_figure_shows_itself_in_a_notebook():
    assert "<svg" in feedersim.figures(feedersim.run(shipped("kozarje-04")))["timing"]._repr_svg_()


def test_several_scenarios_get_an_overview(tmp_path):
    cli("run", shipped("kozarje-04"), shipped("kozarje-05"), "--report", tmp_path / "all.html")
    assert "All 2 scenarios gave the expected result" in (tmp_path / "all.html").read_text(
        encoding="utf-8"
    )


def test_stages_that_only_signal_do_not_show_a_device_as_tripped():
    result = feedersim.run(shipped("kozarje-15c"))
    history = snapshots(log_of(result), Simulator(result.scenario.scheme))
    assert set().union(*(each.started | each.tripped for each in history)) == {"J32"}
