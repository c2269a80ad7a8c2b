"""The IEEE and EPRI feeders, against OpenDSS and against the published currents."""

import csv
import random
from functools import cache

import pytest

import feedersim
from feedersim.model.network.phasing import Phasing
from tests.exchange.networks.opendss import reference

# The script, and the line at the head of the feeder.
FEEDERS = {
    "IEEE 13": ("IEEETestCases/13Bus/IEEE13Nodeckt.dss", "650632"),
    "IEEE 34": ("IEEETestCases/34Bus/ieee34Mod1.dss", "l1"),
    "IEEE 37": ("IEEETestCases/37Bus/ieee37.dss", "l35"),
    "IEEE 123": ("IEEETestCases/123Bus/IEEE123Master.dss", "l115"),
    "IEEE 8500": ("IEEETestCases/8500-Node/Master.dss", "ln5815900-1"),
    "EPRI ckt5": ("EPRITestCircuits/ckt5/Master_ckt5.dss", "mdv201_connector"),
}
# The script, and the nodes at which OpenDSS itself misses the published currents.
PUBLISHED = {
    "34": ("ieee34Mod2_SC_Case_II.dss", ()),
    "37": ("ieee37_SC_Currents.dss", ("775",)),
    "123": ("IEEE123Master-SC.dss", ("81", "82", "83")),
}
OF_EACH_KIND = 3

imported = cache(reference.imported)


@pytest.fixture
def script(shared_data):
    return lambda feeder: shared_data(f"opendss/{FEEDERS[feeder][0]}")


def sampled_buses(network):
    """All of a small feeder; of a large one, a few for each voltage and number of phases."""
    if len(network.buses) < 200:
        return list(network.buses)
    kinds = {}
    for name, bus in Phasing(network).of_bus.items():
        kinds.setdefault((network.buses[name].kv, len(bus)), []).append(name)
    chance = random.Random(1)
    return [
        x for names in kinds.values() for x in chance.sample(names, min(len(names), OF_EACH_KIND))
    ]


@pytest.mark.parametrize("feeder", FEEDERS)
def test_every_type_of_fault_draws_what_it_does_in_opendss(feeder, script, within):
    network = imported(script(feeder)).network
    deviations = reference.fault_deviations(script(feeder), network, sampled_buses(network))
    assert {key for _, key in deviations} == {"ik1_ka", "ik2_ka", "ik2e_ka", "ik3_ka"}
    deviation, where = reference.worst(deviations)
    within(f"OpenDSS import, fault currents of {feeder}", deviation, 0.01, where)


@pytest.mark.parametrize("feeder", FEEDERS)
def test_loads_and_capacitors_give_the_unfaulted_state_of_opendss(feeder, script, within):
    path, head = script(feeder), FEEDERS[feeder][1]
    network = imported(path).network
    deviation, where = reference.worst(reference.unfaulted_deviations(path, network, []))
    within(f"OpenDSS import, unfaulted voltages of {feeder}", deviation, 0.01, where)
    # The cores, which the import lists as left out, draw 1.2 % of the two large feeders' current.
    without_cores = "batchedit transformer..* %imag=0 %noloadloss=0"
    deviations = reference.unfaulted_deviations(path, network, [head], without_cores)
    deviation, where = reference.worst(deviations)
    within(f"OpenDSS import, {feeder} unfaulted, no cores", deviation, 0.002, where)


@pytest.mark.parametrize("feeder", PUBLISHED)
@pytest.mark.filterwarnings("ignore::feedersim.InputWarning")
def test_three_phase_currents_are_those_that_kersting_published(feeder, shared_data, within):
    name, doubtful = PUBLISHED[feeder]
    network = imported(shared_data(f"opendss/IEEETestCases/ShortCircuitCases/{name}")).network
    table = feedersim.faults(network, method="phase").buses
    with shared_data(f"opendss/kersting_3ph_ieee{feeder}.csv").open() as file:
        published_a = {node: max(map(float, row)) for node, *row in list(csv.reader(file))[1:]}
    buses = {"799": "799r"} if feeder == "37" else {}  # that model has no regulator between them
    deviations = {
        node: abs(1000 * table[buses.get(node, node)].ik3_ka / current_a - 1)
        for node, current_a in published_a.items()
        if node not in doubtful
    }
    assert len(deviations) > 20
    deviation, where = reference.worst(deviations)
    within(f"OpenDSS import, published currents of IEEE {feeder}", deviation, 0.015, where)


def test_ieee_13_keeps_its_names_phases_lengths_and_coordinates(script):
    result = imported(script("IEEE 13"))
    network = result.network
    assert (network.frequency_hz, network.buses["634"].kv) == (60, 0.48)
    assert (network.buses["rg60"].x, network.buses["rg60"].y) == (200, 300)
    assert network.lines["632645"].phases == "L3-L2"
    assert network.lines["650632"].km == pytest.approx(2000 * 0.0003048)
    assert sum(load.kw for load in network.loads.values()) == 3466
    assert (set(network.transformers), network.transformers["sub"].mva) == ({"sub", "xfm1"}, 5)
    assert network.switches["671692"].line == "671692"
    assert "regcontrol reg1" in reference.left_out(result)
    assert [path.parent.name for path in result.inputs if path.name == "IEEELineCodes.DSS"] == [
        "13Bus",
        "IEEETestCases",
    ]


def test_an_open_delta_regulator_keeps_its_jumper(script):
    network = imported(script("IEEE 37")).network
    assert {(x.phases, x.common) for x in network.regulators.values()} == {
        ("L1", "L2"),
        ("L3", "L2"),
    }
    assert network.lines["jumper"].phases == "L2"


def test_the_ties_of_ieee_123_are_normally_open_in_the_saved_file(shared_data, tmp_path):
    result = imported(shared_data("opendss/IEEETestCases/123Bus/IEEE123Switches.dss"))
    network = feedersim.load_network(result.save(tmp_path / "feeder.yaml")[0])
    assert {name for name, x in network.switches.items() if x.normally_open} == {"sw7", "sw8"}
    assert network.as_data() == result.network.as_data()


def test_disabled_switches_of_the_8500_are_ties_unless_their_buses_have_other_phases(script):
    result = imported(script("IEEE 8500"))
    ties = {name for name, each in result.network.switches.items() if each.normally_open}
    assert ties == {"wg127_48332_sw", "wf856_48332_sw"}
    assert "phases" in reference.left_out(result)["line wd701_48332_sw"]
