"""Columns and rows that look like one thing and are another."""

import math

import pytest

import feedersim
from tests.exchange.networks.tables.closed_forms import SOURCE, flags_in, found_ka, ik3_ka

pytestmark = pytest.mark.filterwarnings("ignore::feedersim.InputWarning")

HEAD = "from,to,km,r_ohm_per_km,x_ohm_per_km"
LINES = f"{HEAD}\nS,A,2,0.3,0.4\nA,B,3,0.3,0.4\n"
AT_B_KA = ik3_ka(5 * (0.3 + 0.4j))
UNIT_HEAD, UNIT = "hv,lv,mva,hv_kv,lv_kv,uk_percent", "H,S,20,110,21,10"


def lines_with(title, first, second):
    return f"{HEAD},{title}\nS,A,2,0.3,0.4,{first}\nA,B,3,0.3,0.4,{second}\n"


def ring_with(title, closed, opened):
    return lines_with(title, closed, closed) + f"S,B,1,0.3,0.4,{opened}\n"


def reasons(result):
    return {name: note.text for note in result.left_out for name in note.names}


@pytest.fixture
def advised(imported):
    """Imports tables that are refused, with the flags that the refusal suggests."""

    def read(*texts, chosen=(), named=None, **flags):
        with pytest.raises(feedersim.InputError) as refusal:
            imported(*texts, named=named, **flags)
        return imported(*texts, named=named, columns=flags_in(refusal.value, *chosen), **flags)

    return read


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("xd_pu,xdss_pu", "1.8,0.16"),
        ("Xd (%),Xd' (%),Xd'' (%)", "180,28,16"),
        ("X\u2033d (%),X\u2032d (%)", "16,28"),
        ("xd_percent", "16"),
    ],
)
def test_a_machine_feeds_a_fault_by_its_subtransient_reactance(imported, titles, cells):
    network = imported(LINES, named={"gens": f"bus,mva,{titles}\nB,5,{cells}\n"}).network
    assert network.generators["B"].xd_percent == 16


@pytest.mark.parametrize("column", ["Xd (pu)\nB,5,1.8", "Xd' (%)\nB,5,28", "xd_percent\nB,5,180"])
def test_a_slower_reactance_is_never_the_subtransient_one(imported, column):
    with pytest.raises(feedersim.InputError, match="subtransient"):
        imported(LINES, named={"gens": f"bus,mva,{column}\n"})


def test_a_flag_spares_a_header_that_differs_only_in_its_marks(imported):
    rows = "from,to,km,R,R',x_ohm\nS,A,2,9,0.3,1\n"
    network = imported(rows, columns={"R": "ignore", "R'": "r_ohm_per_km"}).network
    assert network.impedances_ohm("S-A")[0].real == pytest.approx(0.6)


@pytest.mark.parametrize(("tick", "blank"), [("x", ""), ("yes", "-")])
def test_what_is_not_ticked_is_out_of_service(imported, tick, blank):
    units = f"name,{UNIT_HEAD},in service\nT1,{UNIT},{tick}\nT2,{UNIT},{blank}\n"
    assert list(imported(LINES, units).network.transformers) == ["T1"]
    with pytest.warns(feedersim.InputWarning, match=":4: closed: .* open or out of service"):
        result = imported(ring_with("closed", tick, blank), SOURCE)
    assert found_ka(result, "B") == pytest.approx(AT_B_KA)


@pytest.mark.parametrize(("tick", "blank"), [("1", ""), ("yes", "n/a")])
def test_a_state_that_may_be_a_gap_is_refused(imported, tick, blank):
    with pytest.raises(feedersim.InputError, match=":4: in_service: has no value"):
        imported(ring_with("in_service", tick, blank))


@pytest.mark.parametrize("title", ["Rated voltage (kV)", "kV"])
@pytest.mark.parametrize(
    ("others", "assume"), [([f"{UNIT_HEAD}\n{UNIT}\n"], {}), ([SOURCE], {}), ([], {"kv": 20})]
)
def test_a_lines_insulation_is_not_the_networks_voltage(imported, title, others, assume):
    assert imported(lines_with(title, 24, 24), *others, assume=assume).network.buses["B"].kv == 20


@pytest.mark.parametrize(
    ("table", "kv"),
    [
        ("bus,kw,kV\nA,100,0.4", 20),
        ("bus,kw,kV,phases\nA,100,7.2,B", 12.47),
        ("bus,kw,kV,phases\nA,100,12.47,B", 12.47),
        ("bus,Voltage L-N (kV)\nS,7.2\nA,7.2\nB,7.2", 12.47),
    ],
)
def test_the_networks_voltage_is_that_between_its_phases(imported, table, kv):
    assert imported(LINES, table).network.buses["B"].kv == pytest.approx(kv, rel=1e-4)


@pytest.mark.parametrize(
    ("titles", "chosen", "z_ohm"),
    [
        ("r0, Ом/км;x0, Ом/км", "", 0.6 + 0.8j),
        ("Widerstandsbelag;Reaktanzbelag", "", 0.6 + 0.8j),
        ("R20 (ohm/km);X (ohm/km)", "", 0.6 + 0.8j),
        ("R per km;X per km", "", 0.6 + 0.8j),
        ("R per mile;X per mile", "", (0.6 + 0.8j) / 1.609344),
        *(
            (titles, chosen, z_ohm)
            for titles in ("R;X", "Rij;Xij")
            for chosen, z_ohm in (
                ("in ohms for the whole line", 0.3 + 0.4j),
                ("in ohms per km", 0.6 + 0.8j),
                ("in per unit", 1.2 + 1.6j),
            )
        ),
    ],
)
def test_each_suggested_flag_is_accepted_and_means_what_it_says(advised, titles, chosen, z_ohm):
    rows = f"from;to;km;{titles}\nS;A;2;0,3;0,4\n"
    network = advised(rows, SOURCE, chosen=[chosen], assume={"base_mva": 100}).network
    assert network.impedances_ohm("S-A")[0] == pytest.approx(z_ohm)


@pytest.mark.parametrize(
    "texts",
    [
        ["from,to,R,X\nS,A,0.01,0.03\n"],
        ["from,to,km,R (ohm/100m),X (ohm/100m)\nS,A,2,0.03,0.04\n"],
        ["from,to,km,R (Ω/公里),X (Ω/公里)\nS,A,2,0.3,0.4\n"],
        ["from,to,length,conductor\nS,A,500,AlFe 70/12\n"],
        [LINES, "bus,v_nom\nS,380\n"],
        [LINES, "bus,P\nA,0.08\n"],
    ],
)
def test_no_flag_is_given_as_sure_where_the_unit_is_not_shown(imported, texts):
    with pytest.raises(feedersim.InputError) as refusal:
        imported(*texts)
    assert flags_in(refusal.value) == {}


@pytest.mark.parametrize(
    ("text", "z_ohm"),
    [
        ("from;to;km;R, Ом/км;X, Ом/км\nS;A;2;0,3;0,4", 0.6 + 0.8j),
        ("from,to,Resistance [pu],Inductance [pu]\nS,A,0.01,0.1", 0.04 + 0.4j),
        ("from,to,length,unit,r_ohm_per_km,x_ohm_per_km\nS,A,1000,ft,1,2", 0.3048 + 0.6096j),
    ],
)
def test_units_in_other_scripts_and_places_are_read(imported, text, z_ohm):
    network = imported(text, SOURCE, assume={"base_mva": 100}).network
    assert network.impedances_ohm("S-A")[0] == pytest.approx(z_ohm)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("CHP", "synchronous"), ("Turbines", "synchronous"), ("Batteries", "inverter")],
)
def test_a_table_named_for_plants_holds_generators(imported, name, kind):
    network = imported(LINES, named={name: "bus,kw\nB,3000\n"}).network
    assert (network.generators["B"].kind, network.loads) == (kind, {})


def test_a_table_that_is_loads_only_by_default_is_warned_of(imported):
    with pytest.warns(feedersim.InputWarning, match="cold_storage.csv is taken to hold loads"):
        assert imported(LINES, named={"cold_storage": "bus,kw\nB,30\n"}).network.loads
    assert imported(LINES, "bus,mva,kind\nB,3,synchronous\n").network.generators["B"].mva == 3


@pytest.mark.parametrize(
    ("row", "total_kw"), [("Subtotal,A,150", 150), ("Sum A,A,150", 150), ("Total Oil,A,70", 220)]
)
def test_a_subtotal_at_a_bus_is_no_load(imported, row, total_kw):
    loads = imported(LINES, f"name,bus,kw\nBakery,A,100\nMill,A,50\n{row}\n").network.loads
    assert sum(load.kw for load in loads.values()) == total_kw


def test_power_that_the_table_of_buses_repeats_counts_once(imported):
    named = {
        "buses": "bus,kv,kw,gen_kw\nS,20,0,0\nA,20,100,0\nB,20,7,500\n",
        "loads": "bus,kw\nA,60\nA,40\nB,200\n",
        "generators": "bus,kw\nB,500\n",
    }
    with pytest.warns(feedersim.InputWarning, match="two tables have loads at 'B'"):
        network = imported(LINES, named=named).network
    assert sum(load.kw for load in network.loads.values()) == 307
    assert len(network.generators) == 1


def test_a_remark_on_any_table_may_say_that_a_row_is_off(imported):
    with pytest.warns(feedersim.InputWarning, match="'Remarks' .* out of service"):
        imported(LINES, f"{UNIT_HEAD},Remarks\n{UNIT},\n{UNIT},cold standby\n")


@pytest.mark.parametrize("title", ["Qty", "Systeme", "Liczba torów"])
def test_a_count_of_circuits_is_asked_about(advised, title):
    result = advised(lines_with(title, 2, 1), SOURCE)
    assert found_ka(result, "B") == pytest.approx(ik3_ka(4 * (0.3 + 0.4j)))


def test_a_count_of_units_is_asked_about(advised):
    named = {"trafo": f"{UNIT_HEAD},Quantity\n{UNIT},2\n", "gens": "bus,mva,Units\nB,2,4\n"}
    network = advised(LINES, named=named).network
    assert (len(network.transformers), len(network.generators)) == (2, 4)


@pytest.mark.parametrize(
    ("title", "closed", "opened", "chosen"),
    [
        ("Schaltzustand", "zu", "offen", ""),
        ("Etat", "fermé", "ouvert", ""),
        ("In Betrieb", "ja", "nein", "yes, x or 1 means in service"),
        ("Trennstelle", "", "X", "it means open or out of service"),
    ],
)
def test_a_state_in_another_language_is_asked_about(advised, title, closed, opened, chosen):
    result = advised(ring_with(title, closed, opened), SOURCE, chosen=[chosen])
    assert found_ka(result, "B") == pytest.approx(AT_B_KA)


@pytest.mark.parametrize("cells", [(1, 2), ("kiinni", "auki"), ("", "*")])
def test_cells_that_look_like_counts_or_states_are_not_just_unknown(imported, cells):
    assert "may change currents" in reasons(imported(lines_with("Tila", *cells)))["Tila"]


def test_an_earthing_under_an_unknown_header_is_asked_about(advised):
    network = advised(LINES, "bus,kv,sk_mva,Punkt zerowy\nS,20,250,izolowany\n").network
    assert network.sources["S"].neutral.isolated


def test_tables_side_by_side_are_read_apart(imported):
    loads = imported(lines_with(",bus,kw", ",B,500", ",A,10")).network.loads
    assert {load.bus: load.kw for load in loads.values()} == {"B": 500, "A": 10}
    with pytest.raises(feedersim.InputError, match="stands beside the lines"):
        imported(lines_with("bus,kw", "B,500", "A,10"))


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Voltage (kV)", ("12/20", "12/20")),
        ("Load (%)", (40, 20)),
        ("Z (ohm)", (1, 1.5)),
        ("X (m)", (500, 600)),
        ("Active", (2019, 2020)),
        ("In Betrieb", ("ja", "ja")),
        ("Line ID", ("L1", "L2")),
        ("line_name", ("North", "South")),
    ],
)
def test_a_column_that_changes_no_current_changes_no_name_or_figure(imported, title, cells):
    assert imported(lines_with(title, *cells)).network == imported(LINES).network


def test_another_column_names_the_lines_if_a_flag_or_the_settings_ask(imported):
    rows = lines_with("Line ID", "L1", "L2")
    settings = "device,line,function,pickup_a,delay_s\nR,L1,overcurrent,100,0.5\n"
    assert list(imported(rows, columns={"Line ID": "name"}).network.lines) == ["L1", "L2"]
    assert list(imported(rows, settings).network.lines) == ["L1", "L2"]


def test_a_transformer_in_per_unit_needs_its_base(imported):
    unit = "hv,lv,mva,hv_kv,lv_kv,r (pu),x (pu)\nH,S,20,110,20,0.14,0.48\n"
    with pytest.raises(feedersim.InputError, match="--assume base_mva"):
        imported(LINES, unit)
    found = imported(LINES, unit, assume={"base_mva": 100}).network.transformers["H-S"]
    assert (found.uk_percent, found.ur_percent) == pytest.approx((10, 2.8))


@pytest.mark.parametrize("neutral", ["", "solid", "5"])
def test_a_source_gives_the_earth_fault_current_that_its_table_states(imported, neutral):
    source = f"bus,kv,Ik3 (kA),Ik1 (kA),neutral\nS,20,8,2,{neutral}\n"
    found = feedersim.faults(imported(LINES, source).network).buses["S"]
    assert (found.ik3_ka, found.ik1_ka) == pytest.approx((8, 2), rel=1e-3)


def test_a_sources_ratio_of_reactances_gives_that_of_its_impedances(imported):
    source = "bus,kv,sk_mva,R/X,R0/X0,X0/X1\nS,20,200,0,1,3\n"
    assert imported(LINES, source).network.sources["S"].z0_to_z1 == pytest.approx(3 * math.sqrt(2))


def test_only_the_slack_generator_needs_no_power(imported):
    units = "bus,type,p_max_mw\nS,SLACK,\n"
    assert list(imported(LINES, named={"gens": units}).network.sources) == ["S"]
    with pytest.raises(feedersim.InputError, match=":3: mva: is empty"):
        imported(LINES, named={"gens": units + "B,diesel,\n"})


def test_a_line_without_figures_is_told_what_it_lacks(imported):
    with pytest.raises(feedersim.InputError, match=":3: r_ohm: 'n/a' is no value"):
        imported("from,to,R (ohm),X (ohm)\nS,A,0.6,0.8\nA,B,n/a,n/a\n")


def test_a_table_of_conductors_may_name_them_under_type(imported):
    types = "type;R_ohm_per_km;X_ohm_per_km;Cd_nF_per_km\nFeAl 25;0.723;0.394;9.226\n"
    network = imported("from,to,km,conductor\nS,A,2,FeAl 25\n", types).network
    assert network.impedances_ohm("S-A")[0] == pytest.approx(1.446 + 0.788j)


def test_rows_may_end_in_a_semicolon_as_in_matlab(advised):
    rows = "1\t2\t0.036\t0.013\t0\t360;\n2\t3\t0.033\t0.012\t0\t360;\n"
    network = advised(rows, chosen=["in ohms for the whole line"]).network
    assert network.impedances_ohm("2-3")[0] == pytest.approx(0.033 + 0.012j)


def test_switches_in_one_place_are_open_if_either_is(imported):
    gear = "f_bus;t_bus;circuit_breaker;disconnector_closed\nA;B;True;True\nA;B;False;False\n"
    (switch,) = imported(LINES, named={"switchgear": gear}).network.switches.values()
    assert switch.normally_open


def test_the_only_table_of_lines_is_not_all_ties(imported):
    assert imported(named={"ties": LINES}).network == imported(LINES).network


def test_a_line_may_join_buses_called_total_and_sum(imported):
    rows = f"{HEAD}\nS,Total,2,0.3,0.4\nTotal,Sum,3,0.3,0.4\n"
    assert list(imported(rows).network.lines) == ["S-Total", "Total-Sum"]
