"""Third parties' feeder tables, as their authors saved them."""

import math

import pytest

import feedersim
from tests.exchange.networks.tables.closed_forms import flags_in, source_ohm

pytestmark = pytest.mark.filterwarnings("ignore::feedersim.InputWarning")


def test_the_ieee_33_workbook_is_pandapowers_case33bw(shared_data, within):
    """It has rows of titles, legends and totals, and R only in per unit of a base in a title."""
    networks = pytest.importorskip("pandapower.networks")
    from pandapower.shortcircuit import calc_sc

    network = feedersim.import_network(shared_data("tables/IEEE33bus_PSSE_DataEntry.xlsx")).network
    net = networks.case33bw()
    net.ext_grid[["s_sc_max_mva", "rx_max"]] = 250, 0.1
    calc_sc(net)
    found = feedersim.faults(network).buses
    assert len(found) == 33 and not network.generators
    for bus, ik3_ka in net.res_bus_sc.ikss_ka.items():
        within("IEEE 33 workbook", abs(found[str(bus + 1)].ik3_ka / ik3_ka - 1), 1e-5, str(bus))
    for key, column in (("kw", "p_mw"), ("kvar", "q_mvar")):
        expected = dict(zip(map(str, net.load.bus + 1), 1000 * net.load[column], strict=True))
        loads = {load.bus: getattr(load, key) for load in network.loads.values()}
        assert loads == pytest.approx(expected)


def test_the_singapore_tables_import_with_the_flags_that_are_suggested(shared_data, tmp_path):
    """They state no unit, and neither the lines' impedances nor the transformers'."""
    names = ("ders", "lines", "nodes", "transformers")
    paths = [shared_data(f"tables/singapore_6node/electric_grid_{name}.csv") for name in names]
    with pytest.raises(feedersim.InputError, match="has no unit") as refusal:
        feedersim.import_network(paths)
    columns = flags_in(refusal.value, "in km")
    with pytest.raises(feedersim.InputError, match=r"(?s)ieee_123node_line_type1.*uk_percent"):
        feedersim.import_network(paths, columns=columns)
    (tmp_path / "types.csv").write_text(
        "line_type,r_ohm_per_km,x_ohm_per_km\nieee_123node_line_type1,0.2,0.4\n"
    )
    paths.append(tmp_path / "types.csv")
    network = feedersim.import_network(paths, columns=columns, assume={"uk_percent": 6}).network

    assert [network.buses[bus].kv for bus in "123456"] == [22, 22, 6.6, 6.6, 0.415, 0.415]
    assert sum(load.kw for load in network.loads.values()) == pytest.approx(7518.989499)
    assert (network.loads["6_2"].phases, network.loads["6_2"].kvar) == ("L2", 5)
    units = [(unit.kind, unit.kw) for unit in network.generators.values()]
    assert units == [("inverter", 500), ("inverter", 200), ("inverter", 500)]
    # By hand, at each source's own voltage and without the inverters.
    unit_pu = complex(0.002, math.sqrt(0.06**2 - 0.002**2))
    grid_ohm = source_ohm(kv=22) + 0.05 * (0.2 + 0.4j)
    z_ohm = grid_ohm * (6.6 / 22) ** 2 + unit_pu * 6.6**2 / 10 + 0.5 * (0.2 + 0.4j)
    found_ka = feedersim.faults(network, method="phase").buses["4"].ik3_ka
    assert found_ka == pytest.approx(6.6 / math.sqrt(3) / abs(z_ohm), rel=1e-3)
