"""Tables of buses, sources, transformers, loads, generators, motors and capacitors."""

import math

import pytest
from openpyxl import Workbook

import feedersim
from tests.exchange.networks.tables.closed_forms import SOURCE, found_ka, ik3_ka, source_ohm

pytestmark = pytest.mark.filterwarnings("ignore::feedersim.InputWarning")

LINES = "from,to,r_ohm,x_ohm\nS,A,1,2\nA,B,1,2\n"
PLATE = "hv,lv,mva,hv_kv,lv_kv,uk_percent,neutral\nH,M,30,138,{},10,solid\n"
BEHIND = ("from,to,km,r_ohm_per_km,x_ohm_per_km\nM,E,10,0.2,0.4\n", "bus,kv,sk_mva\nH,138,3000\n")


def test_a_winding_of_34_5_kv_feeds_a_network_of_34_5_kv(imported):
    """The currents are those of pandapower 3.5.6."""
    result = imported(PLATE.format(34.5), *BEHIND)
    assert [found_ka(result, bus) for bus in "ME"] == pytest.approx([5.040, 2.541], abs=5e-4)


@pytest.mark.parametrize(
    ("plate_kv", "assume", "kv"),
    [
        *((kv, {}, kv) for kv in (69, 23, 115, 6.6, 13.8, 0.415, 11)),
        (21, {}, 20),
        (21, {"frequency_hz": 60}, 21),
        (11, {"kv": 10}, 10),
    ],
)
def test_only_a_plate_that_is_no_networks_voltage_is_rounded(imported, plate_kv, assume, kv):
    assert imported(PLATE.format(plate_kv), *BEHIND, assume=assume).network.buses["E"].kv == kv


def test_a_table_of_buses_gives_voltages_places_and_the_plate(imported):
    network = imported(
        "Node,Voltage (V),x,y\nH,138000,0,0\nM,33000,1,2\nE,33000,3,4\nSpare,400,,\n",
        BEHIND[0],
        named={"transformers": "bus0,bus1,Rating (kVA),R (%),X (%)\nM,H,5000,6,8\n"},
        source_bus="H",
    ).network
    (unit,) = network.transformers.values()
    assert (unit.hv, unit.hv_kv, unit.lv_kv, unit.mva, unit.uk_percent) == ("H", 138, 33, 5, 10)
    assert (network.buses["E"].kv, network.buses["E"].y, len(network.buses)) == (33, 4, 3)


def test_matpowers_tables_import_with_their_units_and_base(imported):
    result = imported(
        "bus_i;type;Pd;Qd;Gs;Bs;area;Vm;Va;baseKV;zone;Vmax;Vmin\n"
        "1;1;0,1;0,05;0;0;1;1;0;22;1;1,1;0,9\n"
        "2;3;0;0;0;0;1;1;0;22;1;1;1\n"
        "3;1;0,2;0,1;0;0;1;1;0;22;1;1,1;0,9\n",
        "f_bus;t_bus;br_r;br_x;br_b;rate_A;rate_B;tap;shift;br_status;angmin;angmax\n"
        "1;2;0,01;0,02;0;10;12;0;0;1;-360;360\n"
        "1;3;0,01;0,02;0;0;0;0;0;1;-360;360\n"
        "2;3;0,01;0,02;0;10;12;0;0;0;-360;360\n",
        columns={"Pd": "mw", "Qd": "mvar"},
        assume={"base_mva": 10},
    )
    assert found_ka(result, "3") == pytest.approx(ik3_ka(48.4 * (0.02 + 0.04j), kv=22))
    assert {name: load.kw for name, load in result.network.loads.items()} == {"1": 100, "3": 200}
    rating_a = result.network.conductors["1-2"].rating_a
    assert rating_a == pytest.approx(10_000 / 22 / math.sqrt(3), abs=0.05)


@pytest.mark.parametrize("types", [("PQ", "Slack", "PQ"), (0, 1, 2), (3, 1, 3), (1, 3, 1)])
def test_the_slack_bus_is_the_source_in_each_convention(imported, types):
    buses = "bus,kV,type\nS,11,{}\nA,11,{}\nB,11,{}\n".format(*types)
    assert [each.bus for each in imported(LINES, buses).network.sources.values()] == ["A"]


def test_a_source_may_be_given_by_its_current_and_x_to_r(imported):
    result = imported(LINES, "Bus,Un (kV),Ik3 (kA),X/R\nS,11,13.1,4\n")
    assert found_ka(result, "S") == pytest.approx(13.1)
    assert result.network.sources["S"].r_to_x == 0.25


def test_only_the_buses_with_a_fault_level_are_sources(imported):
    result = imported(LINES, named={"buses": "bus,kv,sk_mva\nS,20,100\nA,20,\nB,20,\n"})
    assert found_ka(result, "B") == pytest.approx(ik3_ka(2 + 4j, sk_mva=100))


def test_transformers_in_parallel_count_and_those_out_of_service_do_not(imported):
    header = "hv,lv,mva,hv_kv,lv_kv,uk_percent,parallel,in_service\n"
    rows = "H,M,10,138,20,10,2,yes\nH,M,40,138,20,10,1,no\nH,X,40,138,20,10,1,no\n"
    result = imported(header + rows, *BEHIND)
    assert [unit.mva for unit in result.network.transformers.values()] == [10, 10]
    assert [(n.table, n.names) for n in result.left_out] == [("transformers", ("H-M", "H-X"))]


def test_what_is_behind_a_bus_out_of_service_is_listed(imported):
    result = imported(
        LINES + "B,C,1,1\n", "bus,kv,in_service\nS,20,1\nA,20,0\nB,20,1\nC,20,1\n",
        "bus,kw\nC,5\n", "from,to,r_ohm,x_ohm\nS,D,1,1\n", SOURCE,
    )  # fmt: skip
    assert list(result.network.buses) == ["S", "D"]
    assert ("loads", ("C",)) in [(note.table, note.names) for note in result.left_out]


@pytest.mark.parametrize(
    ("table", "kw", "kvar"),
    [
        ("bus,kVA,pf\nA,100,0.8", 80, 60),
        ("bus,S (kVA),Q (kvar)\nA,100,60", 80, 60),
        ("Base MVA = 10\nbus,Pd (pu),Qd (pu)\nA,0.008,0.006", 80, 60),
        ("Load point,Load,Q\nA,0.08 MW,60 kvar", 80, 60),
        ("bus,p_mw,q_mvar,scaling\nA,0.16,0.12,0.5", 80, 60),
        ("bus,kw,kvar,in_service\nA,80,60,TRUE\nB,5,5,false", 80, 60),
        ("bus,kw,kvar\nA,80,-60\nB,n/a,n/a", 80, -60),
    ],
)
def test_a_loads_power_is_read_in_each_form(imported, table, kw, kvar):
    (load,) = imported(LINES, table).network.loads.values()
    assert (load.kw, load.kvar) == pytest.approx((kw, kvar))


def test_power_beside_the_lines_is_load_unless_there_is_a_table_of_loads(imported):
    lines = "From,To,R (ohm),X (ohm),P_kW,Q_kVAr\n1,2,0.11,0.06,120,50\n2,3,0.52,0.27,80,30\n"
    assert {n: load.kw for n, load in imported(lines).network.loads.items()} == {"2": 120, "3": 80}
    assert [load.kw for load in imported(lines, "bus,kw\n3,7\n").network.loads.values()] == [7]


@pytest.mark.parametrize("sheet", ["loads", "Sheet2"])
def test_a_workbooks_name_never_makes_its_loads_generation(tmp_path, sheet):
    book = Workbook()
    book.active.append(["from", "to", "km", "conductor"])
    book.active.append(["S", "A", 4, "AlFe 70/12"])
    loads = book.create_sheet(sheet)
    loads.append(["bus", "kw"])
    loads.append(["A", 3000])
    (tmp_path / "pv").mkdir()
    book.save(path := tmp_path / "pv" / "solar_park_generation.xlsx")
    network = feedersim.import_network(path).network
    assert (network.loads["A"].kw, network.generators) == (3000, {})


@pytest.mark.parametrize(
    ("name", "table"),
    [
        *((name, "generators") for name in ("PV", "feeder7_pv", "Solar plants 2026", "DERs")),
        *((name, "loads") for name in ("solar_park_loads", "wind_feeder", "Windsor", "border")),
    ],
)
def test_a_tables_own_name_tells_generation_from_load(imported, name, table):
    counts = imported(LINES, named={name: "bus,kw\nA,900\n"}).counts
    assert {key for key in ("loads", "generators") if counts[key]} == {table}


def test_a_name_that_may_mean_either_is_asked_about(imported):
    named = {"solar_north": "bus,kw\nA,900\n"}
    with pytest.raises(feedersim.InputError, match="kw=load_kw or --column kw=gen_kw"):
        imported(LINES, named=named)
    assert imported(LINES, named=named, columns={"kw": "gen_kw"}).counts["generators"] == 1
    assert imported(LINES, named=named, columns={"kw": "load_kw"}).counts["loads"] == 1


def test_a_synchronous_generator_feeds_a_fault(imported):
    machine = "Bus,Type,Sn (MVA),Xd'' (%),R/X,cos phi\nS,Diesel,10,16,0.1,0.8\n"
    machine_ohm = 1.1 / (1 + 0.16 * 0.6) * 0.16 * 40 * (0.1 + 1j)  # with IEC 60909's KG
    both_ohm = 1 / (1 / machine_ohm + 1 / source_ohm())
    result = imported(LINES, SOURCE, machine)
    assert found_ka(result, "S") == pytest.approx(1.1 * 20 / math.sqrt(3) / abs(both_ohm))


def test_a_generators_kind_is_read_or_warned_of(imported):
    table = "bus,Pg (MW),kind\nA,1,SOLAR PV\nA,2,Asynchronous\nB,4,\n"
    with pytest.warns(feedersim.InputWarning, match="generator 'B' is taken to be synchronous"):
        units = imported(LINES, table).network.generators.values()
    expected = [("inverter", 1), ("induction", 2.5), ("synchronous", 5)]
    assert [(unit.kind, unit.mva) for unit in units] == expected
    with pytest.raises(feedersim.InputError, match=":2: kind: 'invertr' is not known"):
        imported(LINES, "bus,Pg (MW),kind\nA,1,invertr\n")


def test_generation_beside_a_load_is_a_generator(imported):
    network = imported(LINES, "Bus,kW,Generation (kW),PV (kW)\nA,5,,20\nB,7,80,\n").network
    assert [load.kw for load in network.loads.values()] == [5, 7]
    units = [(unit.bus, unit.kind, unit.kw) for unit in network.generators.values()]
    assert units == [("A", "inverter", 20), ("B", "synchronous", 80)]


def test_motors_and_capacitors_are_known_by_their_tables_names(imported):
    named = {
        "Motors": "bus,kW\nA,800\n",
        "capacitors": "Node,Ph-A,Ph-B,Ph-C\n,kVAr,kVAr,kVAr\nA,2,2,2\nB,,,1\n",
    }
    result = imported(LINES, named=named)
    banks = [(bank.kvar, bank.phases) for bank in result.network.capacitors.values()]
    assert banks == [(6, None), (1, "L3")]
    assert (result.network.motors["A"].mva, result.network.loads["A"].kw) == (1, 800)
    assert (result.counts["motors"], result.counts["capacitors"]) == (1, 2)
    assert "regulators" not in result.counts


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (SOURCE + "B,10,250,40\n", ":3: kv: 10 kV differs from the 20 kV"),
        ("bus,kv\nBus 1,20\n", ":2: bus: no line ends at any of these buses"),
        ("bus,kv,sk_mva,Ik2 (kA)\nS,20,250,3\n", r"Ik2 \(kA\): looks as if it changes"),
        ("bus,kv,sk_mva,neutral\nS,20,250,none\n", ":2: neutral: 'none' is not a neutral"),
        ("hv,lv,mva,hv_kv,lv_kv\nH,S,10,110,20\n", ":2: uk_percent: .*--assume uk_percent"),
        ("hv,lv,mva,uk_percent\nH,S,10,12\n", ":2: hv_kv: is not given"),
        ("bus,kw,Type\nA,5,Load\nB,5,PV\n", ":1: Type: looks as if it changes"),
        ("bus,p_pu\nA,0.1\n", ":2: p_pu: needs a base power"),
        ("bus,kw\nA,-5\n", ":2: kw: -5 is negative; put generation in"),
    ],
)
def test_equipment_that_is_in_doubt_is_refused_at_its_row(imported, table, message):
    with pytest.raises(feedersim.InputError, match=message):
        imported(LINES, table)
