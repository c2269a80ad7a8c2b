import math
from itertools import combinations
from xml.etree import ElementTree

import pytest

import feedersim
from feedersim.evaluation.run import log_of
from feedersim.report.figures.canvas import inline_svg
from feedersim.report.figures.layout import lay_out, length_of, point_at
from feedersim.report.figures.sequence import dead_areas, snapshots
from feedersim.report.figures.single_line import scheme_diagram, switching_areas
from feedersim.simulation.simulator import Simulator
from tests.builders import fault, network, overcurrent, play, relay, scheme
from tests.report.mixed_plant import mixed_plant
from tests.studies.laterals import fuse, phased

pytestmark = pytest.mark.filterwarnings("ignore:the network at Aux")


def svg_of(data):
    return inline_svg(scheme_diagram(Simulator(feedersim.load_scheme(data))), "diagram", "")


def texts_of(svg):
    return [each.text for each in ElementTree.fromstring(svg).iter("text")]


def mapped(lines, places, **more):
    net = network(lines, **more)
    for bus, (x, y) in places.items():
        net["buses"][bus] |= {"x": x, "y": y}
    return net


def spots_of(net):
    return {bus: bar[:2] for bus, bar in lay_out(feedersim.load_network(net), 1.15).bars.items()}


@pytest.mark.parametrize("as_map", [False, True])
def test_every_element_is_named_and_the_legend_explains_symbols_and_phases(as_map):
    names = {"Main", "Aux", "Reg1 (L1)", "Reg2 (L2)", "Reg3 (L3)", "Reactor", "Pole (L3)"}
    names |= {"Bank", "Pump", "Mill", "L3", "L1-L3"}
    legend = {"Three phases", "Two phases, as tagged", "L3 only", "Three windings", "Regulator"}
    legend |= {"Series impedance", "Capacitor", "Motor", "Induction generator"}
    assert names | legend <= set(texts_of(svg_of(mixed_plant(as_map))))


def test_a_three_phase_network_has_no_legend_of_phases():
    texts = texts_of(svg_of(scheme({"R": relay("AB", overcurrent(0))})))
    assert sorted(texts) == ["A", "A", "B", "C", "Circuit breaker", "D", "R", "~"]


@pytest.mark.parametrize("as_map", [False, True])
def test_parallel_regulators_lie_apart_and_the_third_winding_reaches_its_bus(as_map):
    layout = lay_out(feedersim.load_scheme(mixed_plant(as_map)).network, 1.15)
    routes = [layout.routes["lines", f"Reg{number}"] for number in "123"]
    middles = [point_at(route, length_of(route) / 2) for route in routes]
    assert min(math.dist(*pair) for pair in combinations(middles, 2)) > 0.3  # a symbol's size
    third = layout.routes["tertiaries", "Main"]
    assert (third[0][0], third[-1]) == (
        layout.routes["transformers", "Main"][-1][0],
        layout.bars["Aux"][:2],
    )


def test_a_bus_without_coordinates_lies_between_its_neighbours():
    at = spots_of(mapped(["AB", "BC", "CD"], {"A": (0, 0), "C": (2, 0), "D": (2, 1)}))
    assert at["A"][0] < at["B"][0] < at["C"][0] and at["B"][1] == pytest.approx(at["A"][1])


def test_buses_on_one_spot_and_a_feeder_without_coordinates_all_get_room():
    places = {"A": (0, 0), "B": (0, 0), "C": (0, 0), "D": (1, 0)}
    at = spots_of(mapped(["AB", "BC", "CD", "XY"], places, sources="AX"))
    assert len(at) == 6 and min(math.dist(*pair) for pair in combinations(at.values(), 2)) > 0.4


def test_a_bus_is_moved_off_a_line_that_only_passes_it():
    places = {"A": (0, 0), "B": (4, 0), "C": (2, 2), "D": (2, 0)}
    at = spots_of(mapped(["AB", "AC", "CD"], places))
    assert at["C"][1] < at["D"][1] < at["A"][1] - 0.2


def test_one_blown_fuse_kills_the_laterals_of_its_phase_and_no_others():
    net = phased({"AB": None, "BC": "L1", "BD": "L2"})
    result = play(scheme({"F": fuse("AB")}, net), fault("AB", phases="L1-E"))
    simulator = Simulator(result.scenario.scheme)
    area_of = switching_areas(simulator)
    dead, partly = dead_areas(
        simulator, area_of, snapshots(log_of(result), simulator)[-1].open_ends
    )
    areas = dict(zip("ABCD", area_of, strict=False))
    assert (dead, partly) == ([areas["C"]], [areas["B"]]) and len({*areas.values()}) == 4


def test_thousands_of_buses_make_a_small_picture_with_a_tag_for_each_lateral():
    trunk = [(f"t{n}", f"t{n + 1}") for n in range(30)]
    laterals = [
        (f"{n}/{k}" if k else f"t{n}", f"{n}/{k + 1}") for n in range(30) for k in range(70)
    ]
    places = {f"t{n}": (3 * n, 0) for n in range(31)}
    places |= {f"{n}/{k}": (3 * n, k) for n in range(30) for k in range(1, 71)}
    net = mapped([*trunk, *laterals], places, sources=["t0"])
    for n in range(30):
        net["lines"][f"t{n}{n}/1"]["phases"] = "L2"
    svg = svg_of(scheme({"R": relay("t0t1", overcurrent(0), at="t0")}, net))
    assert len(svg) < 300_000 and texts_of(svg).count("L2") == 30
