import math

import numpy as np
import pytest

import feedersim
from feedersim.grid.fault import Fault
from feedersim.grid.load_flows import Ratings, load_kva
from feedersim.grid.solver import Meter, Solver
from feedersim.grid.topology import Topology
from feedersim.model.fault_types import all_of_kind, poles_in
from tests.builders import network
from tests.grid import unbalanced

pytestmark = pytest.mark.filterwarnings("ignore:the network at .* has neither")

NETWORK = feedersim.load_network(unbalanced.feeder())
TOPOLOGY = Topology(NETWORK)
BUSES = list(NETWORK.buses)
SOLVER = Solver(TOPOLOGY, [*map(Meter, BUSES), Meter("reg", "trunk"), Meter("a", "pair")])
KINDS = {"ik3_ka": "L1-L2-L3", "ik2_ka": "L2-L3", "ik2e_ka": "L2-L3-E", "ik1_ka": "L1-E"}


def assert_as_in_opendss(readings):
    for bus, row in zip(BUSES, readings, strict=False):
        volts = 1000 * NETWORK.buses[bus].kv
        ours, theirs = row[:3], unbalanced.voltages(bus)
        if bus in ("pump", "mill"):  # with no earth and no capacitance, their neutral is arbitrary
            ours, theirs = ours - ours.mean(), theirs - theirs.mean()
        assert ours == pytest.approx(theirs, abs=3e-4 * volts), bus
    trunk_a, pair_a = readings[-2:, 3:]
    assert trunk_a == pytest.approx(unbalanced.currents("line.trunk")[:3], rel=5e-4, abs=0.02)
    assert pair_a[[2, 0]] == pytest.approx(unbalanced.currents("line.pair")[:2], rel=5e-4, abs=0.02)
    assert pair_a[1] == 0


def test_the_loaded_feeder_has_the_voltages_and_currents_of_opendss():
    unbalanced.solve()
    assert_as_in_opendss(SOLVER.read(frozenset()))


@pytest.mark.parametrize("bus", BUSES[1:])
def test_every_fault_on_the_loaded_feeder_is_as_in_opendss(bus):
    ohm = 0.02 * NETWORK.buses[bus].kv
    for kind in KINDS.values():
        for phases in all_of_kind(kind, TOPOLOGY.phasing.of_bus[bus]):
            unbalanced.solve(bus, phases, ohm)
            assert_as_in_opendss(SOLVER.read(frozenset(), [Fault(bus, None, phases, ohm)]))


def test_a_fault_along_a_two_phase_line_is_as_at_a_bus_there():
    split = (
        "edit line.pair bus2=mid.3.1 length=0.45\n"
        "new line.rest bus1=mid.3.1 bus2=c.3.1 linecode=two length=1.05 units=km"
    )
    unbalanced.solve("mid", "L1-L3-E", 2, more=split)
    assert_as_in_opendss(SOLVER.read(frozenset(), [Fault("pair", 0.3, "L1-L3-E", 2)]))


def test_a_blown_fuse_leaves_its_phase_to_what_feeds_it_back():
    unbalanced.solve(more="open line.pair 1 1")
    opened = TOPOLOGY.open_poles(TOPOLOGY.end("pair", "a"), frozenset([2]))
    readings = SOLVER.read(frozenset(opened))
    assert_as_in_opendss(readings)


@pytest.mark.parametrize("bus", BUSES)
def test_the_phase_method_gives_the_largest_current_of_each_type(bus):
    table = feedersim.faults(NETWORK, "phase").buses
    for key, kind in KINDS.items():
        types = all_of_kind(kind, TOPOLOGY.phasing.of_bus[bus])
        expected = [abs(unbalanced.solve(bus, x, loads=False)).max() / 1000 for x in types]
        wanted = pytest.approx(max(expected), rel=1e-3, abs=1e-4) if expected else None
        assert getattr(table[bus], key) == wanted, key


def test_a_bus_has_the_phases_that_reach_it():
    buses = feedersim.faults(NETWORK).buses
    assert [buses[bus].phases for bus in ("c", "d", "house", "mill")] == [
        "L1-L3",
        "L3",
        "L1-L2",
        "L1-L2-L3",
    ]
    assert (buses["d"].sk_mva, buses["d"].ip_ka, buses["d"].ike2e_ka) == (None, None, None)


def test_one_fault_in_every_branch_is_as_in_opendss():
    flows = feedersim.faults(NETWORK, "phase", bus="house", phases="L2-E").fault
    (fault_a,) = unbalanced.solve("house", "L2-E", loads=False)
    assert flows.currents_ka == (0, pytest.approx(abs(fault_a) / 1000, rel=1e-3), None)
    (spur,) = (x for x in flows.branches if (x.name, x.bus) == ("spur", "c"))
    expected_a = unbalanced.currents("line.spur")[0]
    assert spur.currents_ka == (None, None, pytest.approx(abs(expected_a) / 1000, rel=1e-3))
    assert spur.angles_deg[2] == pytest.approx(np.angle(expected_a, deg=True), abs=0.05)
    assert flows.buses["d"].voltages_kv[2] == pytest.approx(
        abs(unbalanced.voltages("d")[2]) / 1000, rel=1e-3
    )


def test_a_sequence_conductor_on_one_phase_has_its_self_impedance():
    data = network(["AB", "BC"], neutral="solid", loads={})
    data["conductors"]["wire"] = {**data["conductors"]["wire"], "c_nf_per_km": 0, "c0_nf_per_km": 0}
    data["lines"]["AB"]["phases"] = "B"
    source_ohm = 1.1 * 20**2 / 250 * complex(0.1, 1) / abs(complex(0.1, 1))
    line_ohm = 6 * (2 * complex(0.41, 0.38) + complex(0.56, 1.59)) / 3
    far = feedersim.faults(data).buses["C"]
    assert (far.phases, far.ik2_ka) == ("L2", None)
    assert far.ik1_ka == pytest.approx(
        1.1 * 20 / math.sqrt(3) / abs(source_ohm + line_ohm), rel=1e-5
    )


def test_the_standard_method_takes_the_winding_voltage_behind_a_centre_tap():
    data = network(["AB"], neutral="solid", loads={})
    data["sources"]["A"]["sk_mva"] = 1e9
    data["buses"]["lv"] = {"kv": 0.208}
    plate = {"mva": 0.025, "hv_kv": 11.55, "lv_kv": 0.24, "uk_percent": 2, "centre_tapped": True}
    data["transformers"] = {
        "T": {"hv": "A", "lv": "lv", "hv_phases": "L2", "lv_phases": "L1-L2", **plate}
    }
    secondary = feedersim.faults(data, "plain").buses["lv"]
    assert secondary.ik2_ka == pytest.approx(1.1 * 0.025 / 0.24 / 0.02, rel=1e-4)
    assert secondary.ik1_ka == pytest.approx(1.1 * 0.025 / 0.12 / (1.2 * 0.02), rel=1e-4)


def test_the_standard_method_takes_every_tap_at_neutral():
    neutral = unbalanced.feeder()
    del neutral["transformers"]["main"]["lv_tap_pu"]
    for regulator in neutral["regulators"].values():
        del regulator["taps_pu"]
    assert feedersim.faults(neutral).buses == feedersim.faults(NETWORK).buses
    assert feedersim.faults(neutral, "phase").buses != feedersim.faults(NETWORK, "phase").buses


def interrupted(*poles_by_line):
    ends = [
        end
        for line, bus, phases in poles_by_line
        for end in TOPOLOGY.open_poles(TOPOLOGY.end(line, bus), frozenset(poles_in(phases)))
    ]
    flags = TOPOLOGY.supply(frozenset(ends)).served
    return {name for name, is_served in zip(NETWORK.loads, flags, strict=True) if not is_served}


def test_an_open_phase_interrupts_only_the_loads_that_use_it():
    assert interrupted() == set()
    assert interrupted(("pair", "a", "L1")) == {"first", "mill"}
    assert interrupted(("pair", "a", "L3")) == {"single", "leg", "cooker", "mill"}
    assert interrupted(("pair", "a", "L2")) == set()
    assert interrupted(("spur", "c", "L3")) == {"single", "leg", "cooker"}
    assert interrupted(("turned", "a2", "L1")) == {"pump", "end"}


def test_one_phase_lost_before_a_delta_winding_interrupts_every_load_behind_it():
    data = network(["AB"], neutral="solid", loads={"L2": {"bus": "lv", "kw": 5, "phases": "L2"}})
    data["buses"]["lv"] = {"kv": 0.4}
    plate = {"hv": "B", "lv": "lv", "mva": 0.1, "hv_kv": 20, "lv_kv": 0.4, "uk_percent": 4}
    for group, is_served in (("Dyn5", False), ("YNyn0", True)):
        data["transformers"] = {"T": {**plate, "vector_group": group}}
        topology = Topology(feedersim.load_network(data))
        opened = topology.open_poles(topology.end("AB", "A"), frozenset([0]))
        assert topology.supply(frozenset(opened)).served.tolist() == [is_served]


def test_the_load_of_a_branch_is_that_of_its_heaviest_phase():
    flows_kva = load_kva(TOPOLOGY, frozenset())
    assert flows_kva[TOPOLOGY.end("spur", "c")] == pytest.approx(3 * abs(165 + 60j))
    # With no drop in voltage, the solver's loads draw their nominal currents.
    stiff = unbalanced.feeder()
    stiff["sources"]["grid"]["voltage_pu"] = 1
    del stiff["transformers"]["main"]["lv_tap_pu"], stiff["capacitors"]
    for name in ("pump", "mill"):
        del stiff["loads"][name]
    for item in (*stiff["loads"].values(), *stiff["regulators"].values()):
        item.update({key: item[key] / 1000 for key in ("kw", "kvar") if key in item})
        item.pop("taps_pu", None)
    for conductor in stiff["conductors"].values():
        del conductor["c_matrix_nf_per_km"]
    topology = Topology(feedersim.load_network(stiff))
    (trunk,) = Solver(topology, [Meter("reg", "trunk")]).read(frozenset())
    kva = load_kva(topology, frozenset())[topology.end("trunk", "reg")]
    assert kva / 3 / unbalanced.PHASE_KV == pytest.approx(abs(trunk[3:]).max(), rel=0.02)


def test_a_single_phase_tie_is_full_at_its_own_current():
    data = network(["AB", "AC", "BC"], neutral="solid")
    data["lines"]["BC"]["phases"] = data["lines"]["AC"]["phases"] = "L1"
    data["switches"] = {"tie": {"line": "BC", "at": "C", "normally_open": True, "rating_a": 10}}
    data["loads"] = {"C": {"bus": "C", "kw": 12 * 20 / math.sqrt(3)}}
    topology = Topology(feedersim.load_network(data))
    overload = Ratings(topology).overload(frozenset([topology.end("AC", "A")]))
    assert (overload.name, overload.load) == ("tie", pytest.approx(12))


def test_wires_of_different_phases_side_by_side_are_no_ring():
    data = network(["AB", "BC"], neutral="solid")
    wire = data["lines"].pop("AB")
    data["lines"] |= {phase: {**wire, "phases": phase} for phase in ("L1", "L2", "L3")}
    assert not Topology(feedersim.load_network(data)).has_ring()
    data["lines"]["twin"] = {**wire, "phases": "L3"}
    assert Topology(feedersim.load_network(data)).has_ring()
