"""The forms in which a table gives a line's impedance, its length and its state."""

import math

import pytest

import feedersim
from tests.exchange.networks.tables.closed_forms import SOURCE, found_ka, ik3_ka

pytestmark = pytest.mark.filterwarnings("ignore::feedersim.InputWarning")

MILE_KM, FOOT_KM = 1.609344, 0.0003048
ALFE_70 = 0.4132 + 0.36j


@pytest.mark.parametrize(
    ("columns", "cells", "z_ohm", "km"),
    [
        ("R (ohm),X (ohm)", "0.8,0.7", 0.8 + 0.7j, None),
        ("Length (km),R [Ω],X [Ω]", "2.5,0.8,0.7", 0.8 + 0.7j, 2.5),
        ("Length (km),R_ohm,X_ohm", "n/a,0.8,0.7", 0.8 + 0.7j, None),
        ("Length (km),R_ohm,X_ohm", "0,0.8,0", 0.8, None),
        ("Resistance in ohms,Reactance (mΩ)", "0.8,700", 0.8 + 0.7j, None),
        ("R (p.u.),X (p.u.),Base MVA", "0.02,0.01,10", 0.8 + 0.4j, None),
        ("R (%),X (%),base_mva", "20,10,100", 0.8 + 0.4j, None),
        ("R (pu),X (ohm),X (pu),Sbase (kVA)", "0.02,0.4,0.01,10000", 0.8 + 0.4j, None),
        ("Length (ft.),R (ohm/mile),X (ohms per mile)", "2640,0.6,0.8", 0.3 + 0.4j, MILE_KM / 2),
        ("miles,R (Ω/1000 ft),X_ohm_per_kft", "1,0.1,0.2", 0.528 + 1.056j, MILE_KM),
        ("miles,R per mile (ohm),X/mi (ohm)", "2,0.1,0.2", 0.2 + 0.4j, 2 * MILE_KM),
        ("Length (m),R (mΩ/m),L (mH/km)", "2 400,0.5,1", 1.2 + 0.24j * math.pi, 2.4),
        ("Length (ft),r_ohm,x_ohm", '"12,000.5",1,1', 1 + 1j, 12000.5 * FOOT_KM),
        ("Length,R,X", "500 m,0.4 Ω/km,0.3ohm", 0.2 + 0.3j, 0.5),
        ("km,r_ohm_per_km,x_ohm_per_km", "500 M,0.4,0.2", 0.2 + 0.1j, 0.5),
        ("km,conductor,parallel", "4,ALFE 70/12,2", 2 * ALFE_70, 4),
        ("km,Type,r_ohm,x_ohm", "4,AlFe 70/12,n/a,-", 4 * ALFE_70, 4),
        ("conductor,r_ohm,x_ohm", "AlFe 70/12,0.8264,0.72", 2 * ALFE_70, 2),
    ],
)
def test_every_form_of_an_impedance_gives_its_ohms(imported, columns, cells, z_ohm, km):
    result = imported(f"from,to,{columns}\nS,A,{cells}\n", SOURCE)
    (section,) = result.network.lines["S-A"].sections
    assert result.network.impedances_ohm("S-A")[0] == pytest.approx(z_ohm)
    assert section.km == pytest.approx(km) if km else "km" in section.assumed


@pytest.mark.parametrize(
    "rows",
    [
        "From,To,Length (km),R (ohm),X (ohm)\n1,2,0.4,0.11,0.06\n2,3,1.5,0.52,0.27\n",
        "From,To,R (ohm),X (ohm),P_kW,Q_kVAr\n1,2,0.11,0.06,120,50\n2,3,0.52,0.27,80,30\n",
    ],
)
def test_ohms_of_whole_lines_give_the_fault_current(imported, rows):
    assert found_ka(imported(rows), "3") == pytest.approx(ik3_ka(0.63 + 0.33j))


@pytest.mark.parametrize(
    ("title", "assume"),
    [
        ("", {"base_mva": 10, "kv": 11}),
        ("Base MVA = 10 | Base kV = 11\n", {}),
        ("# Sbase: 10 MVA, Vbase: 11 kV\n", {}),
        ("Values on a 10 MVA base\n", {"kv": 11}),
        ("baseMVA,10\nbaseKV,11\n", {}),
    ],
)
def test_the_base_comes_from_a_flag_or_a_title(imported, title, assume):
    result = imported(f"{title}from,to,r_pu,x_pu,b_pu\nS,A,0.1,0.2,0.001\n", assume=assume)
    assert found_ka(result, "A") == pytest.approx(ik3_ka(1.21 + 2.42j, kv=11))
    c_nf = result.network.conductors["S-A"].c_nf_per_km * result.network.lines["S-A"].km
    assert c_nf == pytest.approx(1e9 * 0.001 / 12.1 / (100 * math.pi))


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["from,to,r_pu,x_pu\nS,A,0.1,0.2\n", SOURCE], ":2: .*--assume base_mva"),
        (["from,to,r_pu,x_pu,base_mva\nS,A,0.1,0.2,10\n"], ":2: .*a base voltage"),
        (["Base 11 kV\nfrom,to,r_pu,x_pu,base_mva\nS,A,1,2,10\n", SOURCE], "title's 11 kV"),
        (["from,to,r_pu,x_pu,x_ohm,base_mva\nS,A,1,2,8,10\n", SOURCE], ":2: x_ohm: .*the base"),
        (["from,to,km,r_ohm,x_ohm,R (Ω/km)\nS,A,2,1,1,1\n"], ":2: r_ohm: is 2 Ω .* but 1 Ω"),
        (["from,to,km,r_ohm,X (Ω/km)\nS,A,,1,1\n"], ":2: km: is needed"),
        (["from,to,km,conductor\nS,A,2 kV,AlFe 70/12\n"], ":2: km: '2 kV' is not"),
        (["from,to,km,conductor\nS,A,500',AlFe 70/12\n"], ":2: km: '500'' is not"),
        (["from,to,km,conductor\nS,A,n/a,AlFe 70/12\n"], ":2: km: 'n/a' is no value"),
        (
            ["from,to,km,conductor,parallel\nS,A,1,AlFe 70/12,1.5\n"],
            ":2: parallel: must be a whole",
        ),
        (["from,to,r_ohm,x_ohm\nS,A,1,1\nTie lines\nA,S,2,2\n"], ":3: 'Tie lines' is no line"),
        (["from,to,r_ohm,x_ohm\nS,A,n/a,1\n"], ":2: r_ohm: is not given"),
        (["from,to,km,config\nS,A,0,XFM-1\n"], ":2: conductor: this is no line"),
        (["from,to,r_ohm,x_ohm,kV\nS,A,1,1,20\nA,B,1,1,10\n"], ":3: kv: 10 kV differs .*csv:2"),
        (["from,to,r_ohm,x_ohm,phases\nS,A,1,1,3\nA,B,1,1,1\n"], ":3: phases: .*number of phases"),
    ],
)
def test_figures_that_are_missing_or_disagree_are_refused(imported, texts, message):
    with pytest.raises(feedersim.InputError, match=message):
        imported(*texts)


def test_two_circuits_are_the_same_as_two_rows(imported):
    row = "S,A,4,NA2XS2Y 150"
    both = imported(f"from,to,km,conductor\n{row}\n{row}\n", SOURCE.replace("40", "isolated"))
    one = imported(f"from,to,km,conductor,Circuits\n{row},2\n", SOURCE.replace("40", "isolated"))
    assert one.network.impedances_ohm("S-A")[1] == both.network.impedances_ohm("S-A")[1] / 2
    assert feedersim.faults(one.network).buses["A"].ik1_ka == pytest.approx(
        feedersim.faults(both.network).buses["A"].ik1_ka, rel=1e-3
    )
    assert one.network.conductors["NA2XS2Y 150 x 2"].rating_a == 2 * 319


@pytest.mark.parametrize(
    ("title", "source", "assume"),
    [
        ("", SOURCE, {"frequency_hz": 60}),
        ("Feeder 7 at 60 Hz\n", SOURCE, {}),
        ("", "bus,kv,sk_mva,Frequency (Hz)\nS,20,250,60\n", {}),
    ],
)
def test_at_60_hz_an_inductance_and_the_catalogue_have_more_ohms(imported, title, source, assume):
    rows = "from,to,km,conductor,R (Ω/km),L (mH/km),B (µS/km)\nS,A,1,AlFe 70/12,,,\nA,B,1,,1,1,3\n"
    network = imported(title + rows, source, assume=assume).network
    assert network.frequency_hz == 60
    assert network.impedances_ohm("S-A")[0] == pytest.approx(0.4132 + 1.2 * 0.36j)
    assert network.impedances_ohm("A-B")[0] == pytest.approx(1 + 0.12j * math.pi)
    assert network.conductors["A-B"].c_nf_per_km == pytest.approx(3000 / (120 * math.pi))


OWN = "from,to,km,conductor,r_ohm_per_km,x_ohm_per_km,r0_ohm_per_km\n"


def test_one_rows_figures_do_not_replace_the_catalogues_for_another(imported):
    result = imported(OWN + "S,A,4,AlFe 70/12,0.1,0.1,\nA,B,4,AlFe 70/12,,,\n", SOURCE)
    assert found_ka(result, "B") == pytest.approx(ik3_ka(0.4 + 0.4j + 4 * ALFE_70))
    assert found_ka(result, "B") == pytest.approx(3.005, abs=5e-4)
    assert result.network.conductors["AlFe 70/12"].r_ohm_per_km == 0.4132


def test_a_conductor_of_ones_own_lends_its_figures_only_where_they_fit(imported):
    network = imported(OWN + "S,A,1,Dog,,,\nA,B,1,DOG,0.3,0.4,9\n").network
    assert network.impedances_ohm("S-A")[1].real == 9
    network = imported(OWN + "S,A,1,Dog,0.1,0.1,\nA,B,1,Dog,0.3,0.4,9\n").network
    assert network.impedances_ohm("S-A")[1].real == pytest.approx(0.1 + 0.15)
    with pytest.raises(feedersim.InputError, match=r":4: conductor: 'Dog' differs in rows 2 and 3"):
        imported(OWN + "S,A,1,Dog,0.1,0.1,\nA,B,1,Dog,0.3,0.4,\nB,C,1,Dog,,,\n")


def test_a_table_of_conductors_gives_figures_and_phases(imported):
    network = imported(
        "Node A,Node B,Length (ft.),Config.\n1,2,5280,601\n2,3,0,Switch\n3,4,2640,605\n",
        "Config.,Phasing,R (ohm/mile),X (ohm/mile)\n601,B A C N,0.2,0.6\n605,C N,1.3,1.4\n",
    ).network
    assert network.impedances_ohm("1-2")[0] == pytest.approx(0.2 + 0.6j)
    assert (network.lines["3-4"].phases, network.switches["2-3"].to_bus) == ("L3", "3")


@pytest.mark.parametrize("name", ["Cable Street", "NYC 4", "Kabelvåg"])
def test_a_lines_name_never_makes_it_a_cable(imported, name):
    network = imported(
        "name,from,to,km,r_ohm_per_km,x_ohm_per_km,conductor,type\n"
        f"{name},S,A,1,1,1,,\n,A,Cable,1,1,1,,\n,A,B,1,1,1,XLPE 95,\n,A,C,1,1,1,,UG\n"
    ).network
    used = [network.conductors[line.sections[0].conductor] for line in network.lines.values()]
    assert [conductor.cable for conductor in used] == [False, False, True, True]


def ring(title, closed, tie):
    rows = (f"S,A,4,0.4,0.35,{closed}", f"A,B,4,0.4,0.35,{closed}", f"S,B,2,0.4,0.35,{tie}")
    return f"from,to,km,r_ohm_per_km,x_ohm_per_km,{title}\n" + "\n".join(rows)


@pytest.mark.parametrize(
    "cells",
    [
        ("Normally open", "", "yes"),
        ("Normally open", "NO", "YES"),
        ("Normally open", "NC", "NO"),
        ("Normally open", "", "N.O."),
        ("Normally open", "n/a", "N/O"),
        ("Normally closed", "yes", "NO"),
        ("Status", "", "NO"),
        ("Status", "Closed", "OPEN"),
        ("Status", "In service", "Out of Service"),
        ("Status", "1", "0"),
        ("Status (0=closed; 1=open)", "0", "1"),
        ("in_service", "True", "FALSE"),
        ("br_status", "1.0", "0.0"),
        ("Out of service", "", "x"),
        ("Type", "Line", "Tie line"),
    ],
)
def test_a_line_that_is_open_or_out_of_service_is_an_open_tie(imported, cells):
    result = imported(ring(*cells), SOURCE)
    assert [(s.line, s.normally_open) for s in result.network.switches.values()] == [("S-B", True)]
    assert found_ka(result, "B") == pytest.approx(ik3_ka(8 * (0.4 + 0.35j)))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("Normally open", "", "NO"), ":4: open: 'NO' may be 'no' or 'normally open'"),
        (("Status", "yes", "no"), ":2: status: 'yes' cannot be used"),
        (("Status", "0", "1"), "0 would open most lines; add --column Status=open"),
        (("Schalter", "", "open"), ":1: Schalter: looks as if it changes currents"),
    ],
)
def test_a_state_that_can_be_read_in_two_ways_is_refused(imported, cells, message):
    with pytest.raises(feedersim.InputError, match=message):
        imported(ring(*cells), SOURCE)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("Normally open", "", "no"), ":4: this line closes a ring"),
        (("Owner", "", ""), ":4: this line closes a ring"),
        (("Notes", "", "tie to B"), "'Notes' .*may change currents"),
        (("open", "yes", ""), "only open lines lead to 'A'"),
    ],
)
def test_a_doubtful_state_gives_a_warning(imported, cells, message):
    with pytest.warns(feedersim.InputWarning, match=message):
        imported(ring(*cells), SOURCE)


@pytest.mark.parametrize(("name", "count"), [("Tie lines", 1), ("ties", 1), ("lines and ties", 0)])
def test_the_lines_of_a_table_of_ties_are_open(imported, name, count):
    header = "from,to,r_ohm,x_ohm\n"
    result = imported(header + "S,A,1,1\nA,B,1,1\n", named={name: header + "S,B,1,1\n"})
    assert sum(switch.normally_open for switch in result.network.switches.values()) == count


def test_a_table_of_switches_opens_a_line_or_joins_two_buses(imported):
    switches = "Node A,Node B,Normal\nS,B,open\nB,C,closed\n"
    result = imported(ring("Owner", "", ""), switches, SOURCE)
    assert found_ka(result, "C") == pytest.approx(ik3_ka(8 * (0.4 + 0.35j)), rel=1e-4)


@pytest.mark.parametrize(
    ("cell", "phases"), [("an", "L1"), ("C-A", "L1-L3"), ("L2 L3", "L2-L3"), ("123", "L1-L2-L3")]
)
def test_phases_are_read_however_they_are_spelt(imported, cell, phases):
    network = imported(
        f"from,to,r_ohm,x_ohm,Phases\nS,A,1,1,{cell}\n", f"bus,kw,phase\nA,10,{cell}\n"
    ).network
    assert network.lines["S-A"].phases == network.loads["A"].phases == phases
