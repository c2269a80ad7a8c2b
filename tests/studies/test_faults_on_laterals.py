from collections import Counter
from random import Random

import pytest

import feedersim
from feedersim.report.text.sweep import sweep_sentences
from feedersim.simulation.fault_mix import FaultMix
from feedersim.studies.fault_grid import fault_grid
from feedersim.studies.latency.frequency import FaultFrequency
from tests.builders import haphazard_scheme, overcurrent
from tests.studies.laterals import load, phased, with_laterals

USUAL = ("L1-E", "L2-L3", "L2-L3-E", "L1-L2-L3")


def types_by_line(result):
    found = {}
    for row in result.rows:
        found.setdefault(row.line, []).append(row.phases)
    return found


def network_of(data):
    return feedersim.load_scheme(data).network


def test_each_type_of_fault_falls_on_the_phases_that_a_line_has():
    result = feedersim.sweep(with_laterals(), positions=1)
    assert types_by_line(result) == {
        "AB": list(USUAL),
        "BC": ["L3-E"],
        "BD": ["L1-E", "L1-L3", "L1-L3-E"],
    }
    assert result.verdicts == {"selective": 8}
    assert feedersim.run(result.scenario(4)).passed and result.rows[4].tripped == ("FC",)


def test_no_fault_is_played_twice_when_every_phase_is_listed():
    types = ["L1-E", "L2-E", "L3-E", "L3-L1", "L1-L2"]
    found = types_by_line(feedersim.sweep(with_laterals(), positions=1, phases=types))
    assert found == {"AB": types, "BC": ["L3-E"], "BD": ["L1-E", "L3-E", "L3-L1"]}


def test_a_stretch_names_the_phases_of_its_lateral():
    result = feedersim.sweep(with_laterals(), lines=["BC"], slow_ms=1)
    assert [(each.phases, each.cases) for each in result.stretches] == [(("L3-E",), 5)]


def test_a_line_with_too_few_phases_is_left_out_and_the_summary_says_so():
    result = feedersim.sweep(with_laterals(), positions=1, phases=["L1-L2-L3"])
    assert types_by_line(result) == {"AB": ["L1-L2-L3"]}
    assert "No fault was placed on BC and BD" in sweep_sentences(result)[1]
    with pytest.raises(feedersim.InputError, match="'BC' has only L3"):
        feedersim.sweep(with_laterals(), phases=["L2-L3"], lines=["BC"])


def test_no_fault_is_placed_on_a_regulator():
    data = with_laterals(regulators={"Reg": {"from": "B", "to": "E"}})
    data["network"]["buses"]["E"] = {"kv": 20}
    assert fault_grid(network_of(data), 1, USUAL, [0]).lines == ("AB", "BC", "BD")
    with pytest.raises(feedersim.InputError, match="has no length"):
        feedersim.sweep(data, lines=["Reg"])


def test_each_line_keeps_its_weight_by_length_and_is_drawn_by_it():
    grid = fault_grid(network_of(with_laterals()), 2, USUAL, [0, 10])
    drawn = Counter(grid.pick((step + 0.5) / 960) for step in range(960))
    shares = Counter()
    for index in range(len(grid)):
        shares[grid.fault(index).place] += grid.weight(index)
        assert drawn[index] == pytest.approx(960 * grid.weight(index))
    assert shares == pytest.approx({"AB": 0.25, "BC": 0.5, "BD": 0.25})


def test_compare_weighs_a_lateral_by_its_length_and_counts_the_customers_of_its_phases():
    data = with_laterals()
    data["network"]["loads"] = {
        "C": load("C", customers=100),
        "D1": load("D", "L1", 10),
        "D3": load("D", "L3", 1),
    }
    (found,) = feedersim.compare([data], positions=1, phases=["L1-E"]).candidates
    assert found.mean_customers_off == pytest.approx(0.25 * 111 + 0.5 * 100 + 0.25 * 10)


def test_compare_refuses_networks_whose_lines_differ_in_their_phases():
    other = with_laterals()
    other["network"]["lines"]["BC"]["phases"] = "L2"
    with pytest.raises(feedersim.InputError, match="line 'BC' has L2 here, and L3 there"):
        feedersim.compare([with_laterals(), other])


def test_the_yearly_rates_of_a_latency_study_add_up_to_each_lines_own():
    net = network_of(with_laterals(reliability={"fault_types": {"L1-E": 0.7, "L1-L2-L3": 0.3}}))
    grid = fault_grid(net, 2, USUAL, [0])
    frequency, per_year = FaultFrequency(net, grid), Counter()
    for index in range(len(grid)):
        fault = grid.fault(index)
        per_year[fault.place, fault.phases] += frequency(index, 1) * grid.weight(index)
    assert +per_year == pytest.approx(
        {
            ("AB", "L1-E"): 0.21,
            ("AB", "L1-L2-L3"): 0.09,
            ("BC", "L3-E"): 0.6,
            ("BD", "L1-E"): 0.21,
            ("BD", "L1-L3"): 0.09,
        }
    )


def shares_by_line(**reliability):
    net = phased({"AB": None, "BC": "L3", "BD": "L1-L3"}, reliability=reliability)
    mix = FaultMix(feedersim.load_network(net))
    return {x.place: {kind[:2]: kind.share for kind in mix.kinds(x)} for x in mix.sites}


def test_a_fault_on_a_single_phase_lateral_is_an_earth_fault_with_its_resistances():
    found = shares_by_line(earth_resistances_ohm={0: 0.6, 40: 0.4})
    assert found == {
        "AB": {("L1-L2-L3", 0): 1},
        "BC": {("L3-E", 0): 0.6, ("L3-E", 40): 0.4},
        "BD": {("L1-L3", 0): 1},
    }


def test_shares_that_the_file_gives_phase_by_phase_are_kept():
    found = shares_by_line(fault_types={"L1-E": 0.6, "L2-E": 0.4})
    assert found["AB"] == {("L1-E", 0): 0.6, ("L2-E", 0): 0.4}
    assert found["BD"] == pytest.approx({("L1-E", 0): 0.8, ("L3-E", 0): 0.2})


@pytest.mark.parametrize("seed", range(4))
def test_the_shortcut_changes_no_result_on_a_feeder_with_laterals(seed):
    random = Random(seed)
    data = haphazard_scheme(random).as_data()
    net, present = data["network"], {"n0": ["L1", "L2", "L3"]}
    net["sources"]["n0"]["neutral"] = "solid"
    for line in net["lines"].values():
        above = present[line["from"]]
        count = len(above) if line["to"] == "n1" else random.randint(1, len(above))
        present[line["to"]] = random.sample(above, count)
        line["phases"] = "-".join(present[line["to"]])
    net["loads"] = {f"{bus}{p}": load(bus, p) for bus, phases in present.items() for p in phases}
    guarded = {device["line"] for device in data["devices"].values()}
    for name in sorted(net["lines"].keys() - guarded):
        place = {"line": name, "at": net["lines"][name]["from"]}
        data["devices"][name] = {"kind": "fuse", "type": "25K", **place}
    data["devices"]["n1"]["stages"]["fast"] = overcurrent(0.05, 1500)
    options = {"positions": 2, "phases": ["L1-E", "L2-E", "L3-E", "L1-L2", "L2-L3-E"]}
    quick, full = (feedersim.sweep(data, shortcut=each, **options) for each in (True, False))
    assert quick.to_json() == full.to_json()
