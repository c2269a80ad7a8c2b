"""Closed forms. Each line has 0.3 faults a year, a repair takes 240 min and switching 60 min."""

import pytest

import feedersim
from feedersim.report.text.restoration import restoration_steps
from feedersim.simulation.simulator import Simulator
from feedersim.studies.reliability.interruptions import Interruptions
from tests.builders import fault, overcurrent, play, relay, scheme
from tests.studies.laterals import PHASES, fuse, load, phased, with_laterals

EARTH_FAULTS = {"fault_types": {"L1-E": 1}}
HEAD = {"R": relay("AB", overcurrent(0.6))}


def by_load(data, index):
    result = feedersim.reliability(data, positions=1)
    return {each.load: getattr(each.indices, index) for each in result.loads}


def test_a_line_keeps_its_fault_rate_whatever_its_phases():
    expected = {"A": 0, "B": 0.3, "C": 0.3 + 0.6, "D": 0.3 + 0.3}
    assert by_load(with_laterals(), "saifi") == pytest.approx(expected)


def fused_branch():
    net = phased({"AB": None, "BC": None}, reliability=EARTH_FAULTS)
    net["loads"] = {each: load("C", each) for each in (*PHASES, "L1-L2", "L1-L2-L3")}
    return scheme({**HEAD, "F": fuse("BC")}, net)


def test_a_blown_fuse_interrupts_only_the_loads_that_use_its_phase():
    expected = dict.fromkeys(PHASES, 0.3 + 0.1) | {"L1-L2": 0.3 + 0.2, "L1-L2-L3": 0.3 + 0.3}
    assert by_load(fused_branch(), "saifi") == pytest.approx(expected)
    minutes = {name: 240 * per_year for name, per_year in expected.items()}
    assert by_load(fused_branch(), "saidi_min") == pytest.approx(minutes, rel=1e-3)


def test_drawn_years_spread_the_faults_over_the_phases_too():
    data = fused_branch()
    data["network"]["loads"] = {"L2": load("C", "L2")}
    found = feedersim.reliability(data, years=1500, positions=1).indices
    assert found.saifi == pytest.approx(0.4, abs=3 * (0.4 / 1500) ** 0.5)


def test_customers_behind_a_service_transformer_follow_the_phase_of_its_primary():
    data = fused_branch()
    net = data["network"]
    plate = {"mva": 0.05, "hv_kv": 11.547, "lv_kv": 0.24, "uk_percent": 2, "centre_tapped": True}
    primaries = {"x": "L1", "y": "L1", "z": "L3"}
    net["buses"] |= {bus: {"kv": 0.24} for bus in primaries}
    net["transformers"] = {
        bus: {"hv": "C", "lv": bus, "hv_phases": phase, "lv_phases": "L1-L2", **plate}
        for bus, phase in primaries.items()
    }
    net["loads"] = {bus: load(bus) for bus in primaries}
    net["reliability"] = {"fault_types": {"L1-E": 0.9, "L3-E": 0.1}}
    assert by_load(data, "saifi") == pytest.approx({"x": 0.57, "y": 0.57, "z": 0.33})
    assert len(Interruptions(Simulator(feedersim.load_scheme(data))).customers) == 2


def tied(**ties):
    """A feeds B and C, with a switch between them. Each tie joins C to a source of its own."""
    switches = {name: {"line": name, "at": "C", "normally_open": True} for name in ties}
    switches["S"] = {"line": "BC", "at": "B"}
    sources = ["A", *(name[0] for name in ties)]
    net = phased({"AB": None, "BC": None, **ties}, sources, switches=switches)
    net["conductors"]["sound"] = {**net["conductors"]["wire"], "faults_per_km_year": 0}
    for name in ("BC", *ties):
        net["lines"][name]["sections"][0]["conductor"] = "sound"
    net["loads"] = {each: load("C", each) for each in (*PHASES, "L1-L2-L3")}
    return scheme(HEAD, net)


@pytest.mark.parametrize(
    ("ties", "restored"),
    [
        ({"XC": "L2"}, ["L2"]),
        ({"XC": "L2", "YC": "L3"}, ["L2", "L3"]),
        ({"XC": "L2", "YC": "L1-L2-L3"}, [*PHASES, "L1-L2-L3"]),
    ],
)
def test_a_tie_restores_only_its_own_phases(ties, restored):
    expected = dict.fromkeys((*PHASES, "L1-L2-L3"), 0.3 * 240) | dict.fromkeys(restored, 0.3 * 60)
    assert by_load(tied(**ties), "saidi_min") == pytest.approx(expected, rel=1e-3)


def test_the_crew_closes_no_second_tie_onto_a_phase_that_is_live():
    steps = restoration_steps(play(tied(XC="L2", YC="L1-L2-L3"), fault("AB")))
    assert list(steps) == [
        "After 60 min, the crew opens S and closes YC, which restores supply to all customers."
    ]


def test_the_steps_after_a_blown_fuse_leave_the_other_phases_their_supply():
    data = tied(XC="L1-L2-L3")
    data["devices"] = {"F": fuse("AB")}
    data["network"]["loads"] |= {"B1": load("B", "L1", 3), "B2": load("B", "L2", 500)}
    assert list(restoration_steps(play(data, fault("AB", phases="L1-E")))) == [
        "After 60 min, the crew opens S and closes XC, which leaves 3 customers without supply.",
        "After 4 h, the fault is repaired, which restores supply to the remaining 3 customers.",
    ]


def test_a_recloser_on_a_single_phase_lateral_spares_the_rest_of_the_feeder():
    net = phased({"AB": None, "BC": "L3"})
    net["loads"] = {"B": load("B", customers=30), "C": load("C")}
    (pick,) = feedersim.place(scheme(HEAD, net), kinds=["recloser"]).picks
    assert (pick.spot.line, pick.saves_min) == ("BC", pytest.approx(0.3 * 240 * 30 / 40, rel=1e-3))


@pytest.mark.parametrize(("kw", "minutes"), [(1100, 60), (1200, 240)])
def test_a_single_phase_tie_carries_a_third_of_what_three_wires_would(kw, minutes):
    """100 A at 20 kV / √3 are 1155 kW. The load of the dead phases does not count."""
    data = tied(XC="L2")
    data["network"]["conductors"]["sound"]["rating_a"] = 100
    data["network"]["loads"] = {"L1": load("C", "L1", kw=1000), "L2": load("C", "L2", kw=kw)}
    assert by_load(data, "saidi_min")["L2"] == pytest.approx(0.3 * minutes, rel=1e-3)
