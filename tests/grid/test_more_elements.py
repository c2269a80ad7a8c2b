"""Closed forms for the elements and the options of `faults` that balanced networks have too."""

import cmath
import math

import pytest

import feedersim
from tests.builders import ALFE70, cli, network

BARE = {**ALFE70, "c_nf_per_km": 0, "c0_nf_per_km": 0}
LINE_1, LINE_0 = 3 * complex(0.41, 0.38), 3 * complex(0.56, 1.59)
PHASE_KV = 20 / math.sqrt(3)


def ohms(size, r_to_x=0.1):
    return cmath.rect(size, math.atan2(1, r_to_x))


SOURCE = ohms(1.1 * 20**2 / 250)


def plain(lines=("AB",), **more):
    return network(lines, neutral="solid", conductor=BARE, loads={}, **more)


def with_bus_c(**more):
    data = plain(**more)
    data["buses"]["C"] = {"kv": 20}
    return data


def close(value):
    return pytest.approx(value, rel=1e-4)


def test_two_phases_to_earth_follow_the_equations_of_the_standard():
    z1, z0, a = SOURCE + LINE_1, SOURCE + LINE_0, cmath.rect(1, 2 * math.pi / 3)
    below = z1 * z1 + 2 * z1 * z0
    far = feedersim.faults(plain()).buses["B"]
    assert far.ik2e_ka == close(1.1 * 20 * max(abs((z0 - x * z1) / below) for x in (a, a * a)))
    assert far.ike2e_ka == close(math.sqrt(3) * 1.1 * 20 * abs(z1 / below))


def test_the_users_voltage_factor_leaves_a_source_its_own_power():
    buses = feedersim.faults(plain(), voltage_factor=1.05).buses
    assert buses["A"].sk_mva == close(250)
    assert buses["B"].ik3_ka == close(1.05 * PHASE_KV / abs(ohms(1.05 * 1.6) + LINE_1))


def test_the_phase_method_takes_the_sources_own_voltage_and_no_machines():
    data = plain(
        generators={"G": {"kind": "synchronous", "bus": "B", "mva": 5}},
        motors={"M": {"bus": "B", "mva": 2}},
        capacitors={"C": {"bus": "B", "kvar": 5000}},
    )
    data["sources"]["A"]["voltage_pu"] = 1.04
    far = feedersim.faults(data, "phase").buses["B"]
    assert far.ik3_ka == close(1.04 * PHASE_KV / abs(SOURCE + LINE_1))


def test_a_source_has_its_own_ratios_at_minimum():
    data = plain()
    data["sources"]["A"] |= {
        "sk_min_mva": 100,
        "r_to_x_min": 0.4,
        "z0_to_z1_min": 3,
        "r0_to_x0_min": 1,
    }
    z1, z0 = ohms(4, 0.4), ohms(12, 1)
    assert feedersim.faults(data, case="min").buses["A"].ik1_ka == close(
        3 * PHASE_KV / abs(2 * z1 + z0)
    )
    assert feedersim.faults(data).buses["A"].ik1_ka == close(1.1 * PHASE_KV / abs(SOURCE))


@pytest.mark.parametrize("table", ["motors", "generators"])
def test_an_induction_machine_feeds_the_maximum_current_only(table):
    machine = {"bus": "B", "mva": 2, "kv": 19, "locked_rotor_pu": 6, "r_to_x": 0.15}
    machine |= {"kind": "induction"} if table == "generators" else {}
    data = plain(**{table: {"M": machine}})
    total_s = 1 / (SOURCE + LINE_1) + 1 / ohms(19**2 / 2 / 6, 0.15)
    assert feedersim.faults(data).buses["B"].ik3_ka == close(1.1 * PHASE_KV * abs(total_s))
    assert feedersim.faults(data, case="min").buses == feedersim.faults(plain(), case="min").buses


@pytest.mark.parametrize(
    "table, x_ohm",
    [("series_impedances", 2), ("series_impedances", -1), ("switches", 2), ("switches", 0)],
)
def test_what_joins_two_buses_adds_its_impedance_and_is_never_heated(table, x_ohm):
    r_ohm = abs(x_ohm) / 10
    data = with_bus_c(**{table: {"X": {"from": "B", "to": "C", "r_ohm": r_ohm, "x_ohm": x_ohm}}})
    own = complex(r_ohm, x_ohm)
    assert feedersim.faults(data).buses["C"].ik3_ka == close(
        1.1 * PHASE_KV / abs(SOURCE + LINE_1 + own)
    )
    hot = complex(1.24 * LINE_1.real, LINE_1.imag)
    weakest = feedersim.faults(data, case="min").buses["C"]
    assert weakest.ik3_ka == close(PHASE_KV / abs(ohms(1.6) + hot + own))


def test_an_open_switch_between_buses_leaves_the_far_one_dead():
    data = with_bus_c(switches={"X": {"from": "B", "to": "C", "normally_open": True}})
    with pytest.warns(feedersim.InputWarning, match="leave C without supply"):
        assert feedersim.faults(data).buses["C"].ik3_ka == 0


def three_windings(group, **third):
    data = plain()
    data["buses"] |= {"H": {"kv": 110}, "T": {"kv": 10}}
    data["sources"] = {"grid": {"bus": "H", "sk_mva": 1e9}}
    third = {"bus": "T", "kv": 10, "mva": 10, "uk_hv_percent": 20, "uk_lv_percent": 7, **third}
    plate = {"mva": 40, "hv_kv": 110, "lv_kv": 20, "uk_percent": 12, "vector_group": group}
    data["transformers"] = {"T": {"hv": "H", "lv": "A", **plate, "tertiary": third}}
    return data


@pytest.mark.filterwarnings("ignore:the network at .* has neither")
def test_each_pair_of_three_windings_has_its_own_correction():
    buses = feedersim.faults(three_windings("YNyn0d5")).buses
    hv_lv, hv_t, lv_t = (
        x * 0.95 * 1.1 / (1 + 0.6 * x * share)
        for x, share in ((0.12, 1), (0.2, 0.25), (0.07, 0.25))
    )
    assert buses["T"].ik3_ka == close(1.1 * 40 / math.sqrt(3) / 10 / hv_t)
    hv, lv, t = (hv_lv + hv_t - lv_t) / 2, (hv_lv + lv_t - hv_t) / 2, (hv_t + lv_t - hv_lv) / 2
    zero = lv + hv * t / (hv + t)
    assert buses["A"].ik1_ka == close(3 * 1.1 * 40 / math.sqrt(3) / 20 / (2 * hv_lv + zero))
    assert buses["T"].ik1_ka < 1e-4


def test_a_star_tertiary_is_earthed_through_its_own_neutral():
    buses = feedersim.faults(three_windings("Dyn5yn5", neutral={"r_ohm": 30}), "plain").buses
    assert buses["T"].ik1_ka == close(1.1 * 10 / math.sqrt(3) / abs(30 + 0.2j * 10**2 / 40))
    assert buses["A"].ik1_ka == close(buses["A"].ik3_ka)


@pytest.mark.filterwarnings("ignore:the network at .* has neither")
def test_an_earth_fault_behind_a_delta_winding_is_in_two_phases_before_it():
    flows = feedersim.faults(three_windings("Dyn1d0"), bus="B", phases="L1-E").fault
    by_end = {(each.name, each.bus): each for each in flows.branches}
    assert by_end["AB", "A"].residual_ka == close(flows.earth_ka)
    share = flows.earth_ka * 20 / 110 / math.sqrt(3)
    assert by_end["T", "H"].currents_ka == pytest.approx([share, 0, share], abs=1e-5)
    assert flows.buses["B"].voltages_kv[0] < 1e-6


@pytest.mark.parametrize("method", ["iec60909", "plain", "phase"])
@pytest.mark.parametrize("case", ["max", "min"])
def test_the_chosen_fault_has_the_current_of_the_table(method, case):
    generators = {
        "sun": {"kind": "inverter", "bus": "D", "mva": 4},
        "mill": {"kind": "synchronous", "bus": "C", "mva": 2},
    }
    data = plain(["AB", "BC", "BD"], generators=generators, motors={"M": {"bus": "C", "mva": 1}})
    for phases, key in (("abc", "ik3_ka"), ("bc", "ik2_ka"), ("ag", "ik1_ka"), ("bcg", "ik2e_ka")):
        table = feedersim.faults(data, method, case, bus="B", phases=phases)
        assert max(table.fault.currents_ka) == close(getattr(table.buses["B"], key))
        arriving = sum(
            -cmath.rect(each.currents_ka[1], math.radians(each.angles_deg[1]))
            for each in table.fault.branches
            if each.bus == "B"
        )
        assert abs(arriving) == pytest.approx(table.fault.currents_ka[1], abs=1e-6)


def test_a_fault_on_a_line_has_its_position_and_resistance():
    flows = feedersim.faults(plain(), line="AB", position=0.25, resistance_ohm=3).fault
    expected = close(1.1 * PHASE_KV / abs(SOURCE + LINE_1 / 4 + 3))
    assert [each.currents_ka[0] for each in flows.branches] == [
        expected,
        pytest.approx(0, abs=1e-9),
    ]


@pytest.mark.parametrize(
    "options, words",
    [
        ({"voltage_factor": 105}, "from 0.5 to 1.5"),
        ({"voltage_factor": math.nan}, "from 0.5 to 1.5"),
        ({"bus": "b"}, "there is no bus 'b'"),
        ({"bus": "B", "line": "AB"}, "one of the two"),
        ({"bus": "B", "position": 0.5}, "takes a line"),
        ({"phases": "L1-E"}, "at which bus"),
        ({"bus": "B", "phases": "L1"}, "not a fault type"),
        ({"bus": "B", "resistance_ohm": -1}, "give ohms from 0"),
        ({"bus": "C", "phases": "L1-E"}, "bus 'C' has only L2"),
    ],
)
def test_a_fault_that_cannot_be_is_refused(options, words):
    data = plain(["AB", "BC"])
    data["lines"]["BC"]["phases"] = "L2"
    with pytest.raises(feedersim.InputError, match=words):
        feedersim.faults(data, **options)


def test_the_command_shows_missing_phases_and_one_faults_branches(tmp_path):
    data = plain(["AB", "BC"])
    data["lines"]["BC"]["phases"] = "L2"
    (path := tmp_path / "n.json").write_text(
        feedersim.load_network(data).model_dump_json(by_alias=True, exclude_unset=True)
    )
    rows = [line.split() for line in cli("faults", path, "--method", "phase").stdout.splitlines()]
    current = f"{PHASE_KV / abs(SOURCE + 2 * (2 * LINE_1 + LINE_0) / 3):.4f}"
    assert ["C", "L2", "20", "–", "–", "–", current, "–", "–"] in rows
    shown = cli("faults", path, "--method", "phase", "--bus", "C").stdout
    assert "L2-E fault on bus C" in shown and f"{float(current):.3f} ∠" in shown
