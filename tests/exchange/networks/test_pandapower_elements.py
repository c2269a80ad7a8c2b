"""Each kind of element in a pandapower net keeps the currents that pandapower gives it."""

import math

import pandapower as pp
import pandas as pd
import pytest
from pandapower.protection.example_grids import dtoc_relay_net

import feedersim
from tests.builders import cli
from tests.exchange.networks.pandapower_nets import (
    GRID,
    LINE,
    TRAFO,
    deviations,
    feeder,
    imported,
    three_winding_feeder,
)

pytestmark = pytest.mark.filterwarnings("ignore")

EXACT = 0.0005
# pandapower leaves K_T off the core's part of Z0.
WITH_A_CORE = 0.01


def assert_agrees(net, faults=("3ph", "1ph"), case="max", tolerance=EXACT):
    """Gives the network. Its data are complete, so nothing is warned of."""
    result, warnings = imported(net)
    assert warnings == []
    for fault in faults:
        found = deviations(result.network, net, fault, case)
        assert len(found) == len(net.bus)
        assert max(found.values()) <= tolerance, (fault, found)
    return result.network


def currents(net, bus, **arguments):
    return feedersim.faults(imported(net, **arguments)[0].network).buses[bus]


def reasons(result):
    return {(name, note.key): note.text for note in result.left_out for name in note.names}


def test_a_source_has_its_own_ratios_at_minimum():
    net = feeder()
    net.ext_grid[["s_sc_min_mva", "rx_min", "x0x_min", "r0x0_min"]] = 300, 0.6, 3, 0.4
    assert_agrees(net, case="min")


def test_a_star_with_zero_sequence_data_and_no_impedance_is_solid():
    assert_agrees(feeder())
    assert currents(feeder(), "A").ik1_ka == pytest.approx(6.450, abs=0.0005)


def test_the_users_neutral_still_fills_an_empty_rn_ohm():
    limit_ka = 1.1 * 20 / math.sqrt(3) / 80
    assert currents(feeder(), "A", neutral=80).ik1_ka == pytest.approx(limit_ka, rel=0.01)


@pytest.mark.parametrize(
    ("group", "tolerance"),
    [(group, EXACT) for group in ("Dyn", "YNd", "ZNd", "ZNy", "Zd", "dyn")]
    + [(group, WITH_A_CORE) for group in ("Yyn", "YNy", "ZNyn")],
)
def test_a_neutral_impedance_is_on_the_winding_where_pandapower_has_it(group, tolerance):
    net = feeder(vector_group=group, shift_degree=0, rn_ohm=30, xn_ohm=10)
    assert_agrees(net, ["1ph"], tolerance=tolerance)


def test_the_resistor_of_two_earthed_stars_is_in_the_hv_neutral():
    plate = {"vector_group": "YNyn", "shift_degree": 0, "rn_ohm": 40}
    assert_agrees(feeder(mag0_percent=1e10, **plate), ["1ph"])
    result, (warning,) = imported(feeder(**plate))
    assert "splits the neutral's impedance" in warning
    ik1_ka = feedersim.faults(result.network).buses["A"].ik1_ka
    assert ik1_ka == pytest.approx(6.649, rel=WITH_A_CORE)


@pytest.mark.parametrize("group", ["Yyn", "YNyn", "ZNyn"])
def test_the_core_is_part_of_the_zero_sequence(group):
    net = feeder(vector_group=group, shift_degree=0, mag0_percent=400, mag0_rx=0.3, parallel=2)
    assert_agrees(net, ["1ph"], "min")


def test_the_resistor_of_an_earthing_transformer_is_on_its_zigzag():
    net = feeder(vector_group="YNd")
    plate = {"sn_mva": 0.2, "vn_hv_kv": 20, "vn_lv_kv": 0.4, "vk_percent": 4, "vkr_percent": 1}
    plate |= {"vk0_percent": 1.5, "vkr0_percent": 0.3, "vector_group": "ZNyn", "rn_ohm": 40}
    pp.create_transformer_from_parameters(net, 1, pp.create_bus(net, 0.4, "Aux"), **TRAFO | plate)
    assert currents(net, "A").ik1_ka == pytest.approx(0.294, rel=0.005)
    assert currents(net, "Aux").ik1_ka == pytest.approx(9.54, rel=0.005)


def test_a_transformer_that_is_open_at_one_side_still_earths_the_other():
    net = feeder()
    spare = TRAFO | {"vector_group": "YNd"}
    unit = pp.create_transformer_from_parameters(net, 0, 1, name="Spare", **spare)
    pp.create_switch(net, 1, unit, "t", closed=False)
    assert max(deviations(imported(net)[0].network, net, "1ph").values()) < EXACT


@pytest.mark.parametrize("group", ["YNyd", "Ydyn", "YNynd", "YNdd", "YNyy", "Dynyn"])
def test_three_windings_keep_their_vector_group_and_ratings(group):
    net = three_winding_feeder(group, mvas=(63, 25, 38), uk0s=(10, 5.5, 14))
    pp.create_ext_grid(net, 3, **GRID | {"s_sc_max_mva": 200, "s_sc_min_mva": 100})
    assert len(assert_agrees(net).transformers) == 1


def test_unearthed_windings_of_three_pass_no_earth_fault_current():
    net = three_winding_feeder("YNyd", shift_lv_degree=150)
    assert currents(net, "A").ik1_ka < 0.001
    assert currents(net, "Tert").ik1_ka < 0.001


def test_an_open_tertiary_leaves_the_other_two_windings_in_service():
    net = three_winding_feeder("YNynd")
    pp.create_switch(net, 3, 0, "t3", closed=False)
    found = deviations(imported(net)[0].network, net, "1ph")
    assert found.keys() == {"HV", "A", "B"} and max(found.values()) < EXACT


def test_a_tap_and_a_sources_voltage_are_kept_and_change_no_iec_current():
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": -3, "tap_step_percent": 1.5}
    net = feeder(tap_changer_type="Ratio", **tap)
    net.ext_grid["vm_pu"] = 1.02
    network = assert_agrees(net, ["3ph"])
    assert network.transformers["T"].hv_tap_pu == 0.955
    assert network.sources["Grid"].voltage_pu == 1.02


def test_a_tap_characteristic_gives_the_impedance():
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 0, "tap_changer_type": "Ratio"}
    net = feeder(tap_dependency_table=True, id_characteristic_table=0, **tap)
    steps = {"id_characteristic": 0, "step": [0, 1], "vk_percent": [15, 16], "vkr_percent": 0.5}
    net["trafo_characteristic_table"] = pd.DataFrame(steps | {"voltage_ratio": 1, "angle_deg": 0})
    assert_agrees(net, ["3ph"], "min")  # at maximum, pandapower keeps the K_T of the rated vk


def test_a_second_sources_angle_leaves_out_the_transformers_shift():
    net = feeder()
    pp.create_ext_grid(net, 2, va_degree=-145, name="Second", **GRID)
    assert imported(net)[0].network.sources["Second"].angle_deg == pytest.approx(5)


def test_a_switch_keeps_its_impedance():
    net = feeder()
    near, far = (pp.create_bus(net, 20, name) for name in "CD")
    pp.create_switch(net, 1, near, "b", z_ohm=1.5, name="AB")  # a line has this name too
    pp.create_line_from_parameters(net, near, far, 1, **LINE)
    assert_agrees(net)
    assert currents(net, "D").ik3_ka == pytest.approx(3.588, abs=0.0005)


def test_an_impedance_is_a_series_impedance():
    net = feeder()
    zero = {"rft0_pu": 0.02, "xft0_pu": 0.3, "gf0_pu": 0, "bf0_pu": 0}
    pp.create_impedance(net, 2, pp.create_bus(net, 20, "C"), 0.01, 0.1, sn_mva=10, **zero)
    assert_agrees(net)


def test_an_induction_generator_feeds_its_locked_rotor_current():
    net = feeder(rn_ohm=40)
    plate = {"generator_type": "async", "current_source": False, "lrc_pu": 6, "rx": 0.1}
    pp.create_sgen(net, 2, 3, sn_mva=4, **plate)
    assert_agrees(net)
    assert currents(net, "B").ik3_ka == pytest.approx(3.666, abs=0.0005)


def test_a_doubly_fed_generator_feeds_by_its_peak_current():
    net = feeder()
    plate = {"generator_type": "async_doubly_fed", "max_ik_ka": 1.2, "kappa": 1.7, "rx": 0.1}
    pp.create_sgen(net, 2, 3, sn_mva=4, current_source=False, **plate)
    assert_agrees(net)


def test_a_machine_feeds_a_fault_by_its_own_plate_even_while_it_draws_power():
    net = feeder()
    pp.create_gen(net, 2, -2, sn_mva=8, vn_kv=21, xdss_pu=0.15, rdss_ohm=0.5, cos_phi=0.85)
    result, warnings = imported(net)
    assert max(deviations(result.network, net, "3ph").values()) < EXACT
    assert len(warnings) == 1 and "p_mw" in warnings[0]


def test_a_motor_feeds_a_fault_at_maximum_and_draws_its_load():
    net = feeder()
    plate = {"cos_phi_n": 0.88, "efficiency_n_percent": 96, "lrc_pu": 6, "rx": 0.15, "vn_kv": 19}
    pp.create_motor(net, 2, 2, 0.8, efficiency_percent=90, loading_percent=60, name="M", **plate)
    assert_agrees(net, ["3ph"], "min")
    load = assert_agrees(net).loads["M"]
    pp.runpp(net, numba=False)
    assert (load.kw, load.kvar) == pytest.approx(1000 * net.res_motor.loc[0, ["p_mw", "q_mvar"]])


def test_capacitors_and_loads_on_one_phase_are_read():
    net = feeder()
    pp.create_shunt(net, 2, -0.5, vn_kv=25, step=2, max_step=2, name="Bank")
    pp.create_asymmetric_load(net, 2, p_b_mw=0.01, q_b_mvar=0.002, name="Farm")
    network = assert_agrees(net, ["3ph"])
    assert network.capacitors["Bank"].kvar == pytest.approx(640)
    farm = network.loads["Farm"]
    assert (farm.phases, farm.kw, farm.kvar) == ("L2", 10, 2)


def test_what_would_change_a_current_and_is_not_modelled_is_named():
    net = feeder()
    pp.create_ward(net, 2, 0, 0, 10, -50, name="Ward")
    pp.create_storage(net, 2, -1, 4, name="Battery")
    pp.create_sgen(net, 2, 1, sn_mva=1, current_source=False, name="Passive")
    pp.create_impedance(net, 1, 2, 0.1, 0.1, 10, rtf_pu=0.1, xtf_pu=0.3, name="Uneven")
    _, warnings = imported(net)
    assert {text.split("'")[1] for text in warnings} == {"Ward", "Battery", "Passive", "Uneven"}


def test_a_misplaced_switch_is_left_out_with_a_warning(tmp_path):
    net = feeder()
    pp.create_switch(net, 1, 0, "l", name="Stray")
    net.switch["bus"] = 0
    pp.to_json(net, str(tmp_path / "net.json"))
    result = cli("import", tmp_path / "net.json", "-o", tmp_path / "net.yaml")
    assert result.exit_code == 0 and "'Stray' (its bus is not an end of its line)" in result.output
    assert feedersim.load_network(tmp_path / "net.yaml").lines.keys() == {"AB"}


def test_pandapowers_relay_example_imports_despite_its_misplaced_switch():
    net = dtoc_relay_net()
    assert len(imported(net)[0].network.lines) == len(net.line)


def test_a_misplaced_open_switch_still_opens_its_line():
    net = feeder()
    pp.create_switch(net, 1, pp.create_line_from_parameters(net, 1, 2, 3, **LINE), "l", False)
    net.switch["bus"] = 0
    assert max(deviations(imported(net)[0].network, net, "3ph").values()) < EXACT


@pytest.mark.parametrize(
    ("table", "key", "value", "why"),
    [
        ("line", "length_km", 0, "length_km is not above zero"),
        ("line", "x_ohm_per_km", None, "x_ohm_per_km is empty"),
        ("line", "r_ohm_per_km", -1, "r_ohm_per_km"),
        ("line", "to_bus", 0, "joins 20 kV to 110 kV"),
        ("trafo", "vkr_percent", 20, "ur_percent"),
        ("trafo", "vn_lv_kv", 0.4, "does not fit"),
        ("load", "p_mw", "much", "p_mw is not a number"),
        ("sgen", "generator_type", "wind", "generator_type"),
        ("switch", "element", 0, "joins 20 kV to 110 kV"),
    ],
)
def test_one_bad_element_does_not_block_the_rest(table, key, value, why):
    net = feeder()
    {
        "line": lambda: pp.create_line_from_parameters(net, 1, 2, 3, name="Bad", **LINE),
        "trafo": lambda: pp.create_transformer_from_parameters(net, 0, 1, name="Bad", **TRAFO),
        "load": lambda: pp.create_load(net, 2, 1, name="Bad"),
        "sgen": lambda: pp.create_sgen(net, 2, 1, name="Bad", generator_type="current_source"),
        "switch": lambda: pp.create_switch(net, 1, 2, "b", name="Bad"),
    }[table]()
    net[table][key] = net[table][key].astype(object)
    net[table].loc[net[table].index[-1], key] = value
    result, warnings = imported(net)
    assert why in reasons(result)["Bad", ""]
    assert len(warnings) == 1
    assert feedersim.faults(result.network).buses["B"] == currents(feeder(), "B")


def test_the_only_source_is_refused_for_its_own_fault():
    net = feeder()
    net.ext_grid["s_sc_min_mva"] = 5000
    with pytest.raises(feedersim.InputError, match=r"ext_grid 'Grid'.*swapped"):
        feedersim.import_network(net)


def test_rows_with_one_index_are_refused():
    net = feeder()
    net.line = pd.concat([net.line, net.line])
    with pytest.raises(feedersim.InputError, match="two rows of line have the same index"):
        feedersim.import_network(net)


@pytest.mark.parametrize(
    ("table", "column"), [("line", "endtemp_degree"), ("ext_grid", "s_sc_min_mva")]
)
def test_a_bad_optional_value_does_not_cost_its_element(table, column):
    net = feeder()
    net[table][column] = 0
    result = imported(net)[0]
    assert {note.key for note in result.left_out} == {column}
    found = deviations(result.network, net, "3ph", "max")
    assert len(found) == len(net.bus) and max(found.values()) <= EXACT
