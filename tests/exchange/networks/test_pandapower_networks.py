"""Whole networks beside pandapower: that of IEC TR 60909-4, and pandapower's own examples."""

import pandapower.networks as examples
import pytest

import feedersim
from tests.exchange.networks.pandapower_nets import (
    FAULTS,
    completed,
    deviations,
    iec_60909_4,
    imported,
)

pytestmark = pytest.mark.filterwarnings("ignore")

# In kA, as pandapower's test of this network expects them.
PUBLISHED = {
    "ik3_ka": (40.6447, 31.7831, 19.6730, 16.2277, 33.1894, 37.5629, 25.5895, 13.5778),
    "ik2_ka": (35.1994, 27.5249, 17.0373, 14.0536, 28.7429, 32.5304, 22.1611, 11.7586),
    "ik1_ka": (24.6526, 15.9722, 10.4106, 9.0498, 17.0452),
}
AT_POWER_STATION_UNITS = {"3", "4", "G1", "G2"}


def test_the_iec_60909_4_network_has_its_published_currents_away_from_power_stations(within):
    result, warnings = imported(iec_60909_4())
    assert [("power_station" in text, "'T1'" in text) for text in warnings] == [(1, 1), (1, 0)]
    buses = feedersim.faults(result.network).buses
    for key, currents_ka in PUBLISHED.items():
        for number, current_ka in enumerate(currents_ka, 1):
            if (bus := str(number)) not in AT_POWER_STATION_UNITS:
                deviation = abs(getattr(buses[bus], key) / current_ka - 1)
                within("IEC 60909-4, published", deviation, 0.005, f"{key} at {bus}")


def test_the_deviation_at_power_station_units_is_the_one_in_the_manual():
    net = iec_60909_4()
    found = deviations(imported(net)[0].network, net, "3ph")
    at_units = {bus: round(100 * found.pop(bus), 1) for bus in AT_POWER_STATION_UNITS}
    assert at_units == {"3": 0.8, "4": 0.1, "G1": 0.6, "G2": 4.8}
    assert len(found) == 9 and max(found.values()) < 0.005


@pytest.mark.parametrize("fault", FAULTS)
def test_without_power_station_units_it_agrees_at_every_bus(fault, within):
    net = iec_60909_4()
    net.trafo["power_station_unit"] = False
    net.gen = net.gen.drop(columns=["power_station_trafo", "pg_percent"])
    result, warnings = imported(net)
    found = deviations(result.network, net, fault)
    assert warnings == [] and len(found) == len(net.bus)
    within("IEC 60909-4, units taken singly", max(found.values()), 0.0005, fault)


@pytest.mark.parametrize(
    "name", ["create_cigre_network_mv", "create_cigre_network_lv", "simple_mv_open_ring_net"]
)
def test_pandapowers_examples_agree_in_every_fault_and_case(name, within):
    net = completed(getattr(examples, name)())
    network = imported(net)[0].network
    for case in ("max", "min"):
        for fault in FAULTS:
            found = deviations(network, net, fault, case)
            assert len(found) == len(network.buses)
            within("pandapower's examples", max(found.values()), 0.0005, f"{fault} {case}")
