"""pandapower gives the currents of the network that it was handed, or a warning says why not."""

import warnings

import pandapower as pp
import pytest

import feedersim
from tests.exchange.networks.pandapower_nets import deviations

pytestmark = pytest.mark.filterwarnings("ignore")

WIRE = {"r_ohm_per_km": 0.4, "x_ohm_per_km": 0.35, "r0_ohm_per_km": 0.55, "x0_ohm_per_km": 1.5}
PLATE = {"hv": "HV", "lv": "A", "mva": 25, "hv_kv": 110, "lv_kv": 20, "uk_percent": 12}
WEAKEST = {"sk_min_mva": 500, "r_to_x_min": 0.4, "z0_to_z1_min": 3, "r0_to_x0_min": 0.3}
AB = {"from": "A", "to": "B", "sections": [{"conductor": "wire", "km": 5}]}


def network(unit=None, **tables):
    data = {
        "format": 1,
        "buses": {"HV": {"kv": 110}, "A": {"kv": 20}, "B": {"kv": 20}},
        "sources": {"Grid": {"bus": "HV", "sk_mva": 3000, **WEAKEST}},
        "transformers": {"T": {**PLATE, "ur_percent": 0.4, "vector_group": "Dyn5", **(unit or {})}},
        "conductors": {"wire": WIRE | {"c_nf_per_km": 10, "c0_nf_per_km": 5}},
        "lines": {"AB": AB},
    }
    return data | {table: data.get(table, {}) | items for table, items in tables.items()}


def exported(data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        net = feedersim.to_pandapower(data)
    return net, [str(x.message) for x in caught if x.category is feedersim.InputWarning]


def assert_same(data, net, cases=("max",), faults=("3ph", "1ph")):
    for case in cases:
        for fault in faults:
            found = deviations(data, net, fault, case)
            assert len(found) == len(data["buses"])
            assert max(found.values()) < 0.0005, (case, fault, found)


def test_series_elements_motors_and_the_weakest_source_are_carried_over():
    data = network(
        buses={name: {"kv": 20} for name in "CDE"},
        series_impedances={"L": {"from": "B", "to": "C", "r_ohm": 0.1, "x_ohm": 2, "x0_ohm": 5}},
        switches={
            "Contact": {"from": "C", "to": "D", "r_ohm": 0.2, "x_ohm": 1},
            "Tie": {"from": "A", "to": "D", "normally_open": True},
        },
        regulators={"R": {"from": "D", "to": "E"}},
        motors={"M": {"bus": "E", "mva": 3, "kv": 19, "locked_rotor_pu": 6}},
        capacitors={"Bank": {"bus": "B", "kvar": 600}},
    )
    net, said = exported(data)
    assert said == [] and net.shunt.q_mvar.tolist() == [-0.6]
    assert_same(data, net, ("max", "min"))


def test_machines_keep_their_own_voltage():
    machine = {"kind": "synchronous", "bus": "A", "mva": 8, "kv": 21}
    induction = {"kind": "induction", "bus": "B", "mva": 4, "kv": 19, "locked_rotor_pu": 6}
    data = network(generators={"G": machine, "Wind": induction})
    net, said = exported(data)
    assert said == ["pandapower counts induction generators in the minimum currents too: Wind"]
    assert_same(data, net)


@pytest.mark.parametrize("group", ["YNyn0", "Yyn0", "YNy0", "ZNd0", "ZNyn11", "YNd5"])
def test_a_neutral_impedance_stays_on_its_winding(group):
    side = "lv" if group in ("YNyn0", "Yyn0") else "hv"
    data = network({"vector_group": group, "uk0_percent": 30, f"{side}_neutral": {"r_ohm": 20}})
    net, said = exported(data)
    assert said == []
    assert_same(data, net, faults=["1ph"])


def test_a_tertiary_with_a_bus_is_a_trafo3w():
    third = {"bus": "C", "kv": 10, "mva": 8, "uk_hv_percent": 30, "uk_lv_percent": 16}
    data = network({"vector_group": "YNyn0d5", "tertiary": third}, buses={"C": {"kv": 10}})
    net, said = exported(data)
    assert said == [] and len(net.trafo3w) == 1
    assert_same(data, net)


def test_taps_and_the_sources_voltage_reach_the_load_flow():
    data = network({"hv_tap_pu": 0.95, "lv_tap_pu": 1.02})
    data["sources"]["Grid"]["voltage_pu"] = 1.01
    net, _ = exported(data)
    pp.runpp(net, numba=False)
    assert net.res_bus.vm_pu[1] == pytest.approx(1.01 * 1.02 / 0.95, rel=1e-3)


MATRIX = [[0.6], [0.2, 0.6], [0.1, 0.2, 0.6]]


@pytest.mark.parametrize(
    "tables",
    [
        {"earthing_transformers": {"Odd": {"bus": "A", "x0_ohm": 30}}},
        {"regulators": {"Odd": {"from": "A", "to": "B", "taps_pu": [1.05], "x_ohm": 1}}},
        {"loads": {"Odd": {"bus": "B", "kw": 10, "phases": "L1"}}},
        {"transformers": {"Odd": {**PLATE, "vector_group": "Yzn5"}}},
        {
            "conductors": {"Odd": {"r_matrix_ohm_per_km": MATRIX, "x_matrix_ohm_per_km": MATRIX}},
            "lines": {"AB": AB | {"sections": [{"conductor": "Odd", "km": 1}]}},
        },
    ],
    ids=lambda tables: next(iter(tables)),
)
def test_what_pandapower_cannot_hold_is_named(tables):
    _, said = exported(network(**tables))
    assert len(said) == 1 and "Odd" in said[0]


def test_a_single_phase_line_is_refused_by_name():
    with pytest.raises(feedersim.InputError, match="rules out AB"):
        feedersim.to_pandapower(network(lines={"AB": AB | {"phases": "L1"}}))
