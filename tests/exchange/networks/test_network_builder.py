"""The gaps that every reader leaves to the builder, and which of them are warned of."""

import warnings

import pandapower as pp
import pytest

import feedersim
from feedersim.exchange.networks.network_builder import NetworkBuilder
from tests.exchange.networks.pandapower_nets import deviations, feeder, imported

pytestmark = pytest.mark.filterwarnings("ignore")

ZERO_SEQUENCE = ["r0_ohm_per_km", "x0_ohm_per_km"]
SOURCE = {"bus": "A", "sk_mva": 250, "r_to_x": 0.1, "z0_to_z1": 1, "neutral": "solid"}
WIRE = {"r_ohm_per_km": 0.4, "x_ohm_per_km": 0.35, "r0_ohm_per_km": 0.55, "x0_ohm_per_km": 1.5}


def without(net, table, *keys):
    net[table] = net[table].drop(columns=list(keys))
    return net


def started(buses="AB", conductor=WIRE, assume=None, **source):
    builder = NetworkBuilder(assume or {}, None, None)
    for bus in buses:
        builder.add("buses", bus, {"kv": 20})
    builder.add("sources", "Grid", SOURCE | source)
    section = {"conductor": builder.conductor("wire", conductor), "km": 10}
    builder.add("lines", "AB", {"from": "A", "to": "B", "sections": [section]})
    return builder


def said_by(builder):
    builder.fill_gaps()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        builder.warn_of_implausible_values()
    return [str(each.message) for each in caught]


def test_complete_data_give_no_warning():
    assert imported(feeder())[1] == []


def test_a_guessed_zero_sequence_weighs_with_a_solid_neutral_and_not_with_a_large_resistor():
    assert imported(without(feeder(rn_ohm=80), "line", *ZERO_SEQUENCE))[1] == []
    (warning,) = imported(without(feeder(), "line", *ZERO_SEQUENCE))[1]
    assert "zero sequence of AB can change a fault current by more than 10 % (Ik1 at B" in warning


def test_the_change_in_a_warning_is_the_one_that_pandapower_finds():
    net = feeder()
    net.line[ZERO_SEQUENCE] = 0.4 + 0.15, 0.35 + 1.2  # the manual's rule for an overhead line
    result, (warning,) = imported(without(feeder(), "line", *ZERO_SEQUENCE))
    net.line[ZERO_SEQUENCE] *= 1.5
    larger = deviations(result.network, net, "1ph")["B"]
    assert f"by {100 * larger / (1 + larger):.0f} %)" in warning


def test_a_small_machine_of_unknown_reactance_is_only_listed_and_a_large_one_is_warned_of():
    for mva, count in ((0.5, 0), (20, 1)):
        net = feeder()
        pp.create_gen(net, 2, 0.3, sn_mva=mva)
        result, said = imported(net)
        assert "xd_percent" in {note.key for note in result.assumptions}
        assert len(said) == count and all("xd_percent" in text for text in said)


def test_a_readers_own_guess_is_weighed_too():
    builder = started(conductor=WIRE | {"r_ohm_per_km": None})
    builder.assume("conductors", "wire", "r_ohm_per_km", 0.058)
    (warning,) = said_by(builder)
    assert warning.endswith("check r_ohm_per_km")


def test_weighty_assumptions_stand_at_the_top():
    net = without(feeder(), "trafo", "vk0_percent", "vkr0_percent")
    pp.create_storage(net, 2, 1, 1)
    result, said = imported(net)
    assert "neutral earthing of T (a resistor of 38.49 Ω)" in said[0]
    assert said[-1].startswith("left out") and result.assumptions[0].key == "lv_neutral"


def test_what_the_user_chose_is_not_warned_of():
    net = without(feeder(), "trafo", "vk0_percent", "vkr0_percent")
    net = without(net, "ext_grid", "s_sc_max_mva", "s_sc_min_mva")
    assert len(imported(net)[1]) == 2
    assert imported(net, sk_mva=3000, neutral=40)[1] == []


def test_a_warning_about_many_elements_stays_short():
    builder = started()
    for number in range(30):
        builder.add("sources", f"Grid {number}", SOURCE | {"sk_mva": None})
    (warning,) = said_by(builder)
    assert "28 more" in warning and len(warning) < 150


def test_capacitance_and_frequency_weigh_only_where_they_set_the_earth_fault_current():
    assert said_by(started()) == []
    capacitance, frequency = said_by(started(neutral="isolated"))
    assert "c0_nf_per_km" in capacitance and "by 20 %); check frequency_hz" in frequency
    chosen = started(assume={"frequency_hz": 60}, neutral="isolated")
    assert said_by(chosen) == [capacitance] and chosen.data["frequency_hz"] == 60


def test_a_bus_behind_any_kind_of_branch_is_no_island():
    builder = started("ABCDEFGH")
    builder.add("switches", "S", {"from": "B", "to": "C", "normally_open": True})
    builder.add("regulators", "R", {"from": "C", "to": "D"})
    builder.add("series_impedances", "L", {"from": "E", "to": "D", "x_ohm": 1})
    builder.add("transformers", "T", {"hv": "F", "lv": "G", "tertiary": {"bus": "E"}})
    builder.add("motors", "M", {"bus": "H", "mva": 1})
    builder.drop_islands()
    assert [note.names for note in builder.left_out] == [("H",), ("M",)]


def test_gaps_are_filled_only_where_they_apply():
    matrices = {"r_matrix_ohm_per_km": [[0.5]], "x_matrix_ohm_per_km": [[0.6]]}
    builder = started(conductor=matrices)
    builder.data["lines"]["AB"]["phases"] = "L1"
    builder.data["reliability"] = {"switching_h": 2}
    builder.add("buses", "C", {"kv": 0.23})
    plate = {"mva": 0.05, "hv_kv": 11.5, "lv_kv": 0.23, "uk_percent": 3}
    builder.add("transformers", "T", {"hv": "B", "lv": "C", **plate})
    builder.data["transformers"]["T"] |= {"hv_phases": "L1", "lv_phases": "L1"}
    builder.fill_gaps()
    network = feedersim.load_network(builder.data)
    assert network.transformers["T"].assumed == ("ur_percent",)
    assert network.conductors["wire"].assumed == ("cable", "faults_per_km_year", "repair_h")
    assert network.reliability.switching_h == 2 and "switching_h" not in network.reliability.assumed
