"""Headers as people write them, `--column`, and the rows that are no data."""

import pytest
from openpyxl import Workbook

import feedersim
from tests.builders import cli, cli_json
from tests.exchange.networks.tables.closed_forms import SOURCE, flags_in

pytestmark = pytest.mark.filterwarnings("ignore::feedersim.InputWarning")

ROWS = "S,A,0.5,0.25\nA,B,1.5,0.75\n"
LINES = "from,to,r_ohm,x_ohm\n" + ROWS


@pytest.mark.parametrize(
    "header",
    [
        "bus0,bus1,R (ohm),X (ohm)",
        "Bus 1,Bus 2,R1_ohm,X1_ohm",
        "nodeA,nodeB,rOhm,xOhm",
        "SENDING,RECEIVING,RESISTANCE (OHMS),REACTANCE (OHMS)",
        "Sending end node,Receiving end node,R [Ω],X [Ω]",
        "f_bus,t_bus,r_ohm,x_ohm",
        "\ufefffrom,to\u200b,r_ohm,x_ohm",
        "# from,to,r_ohm,x_ohm",
        "From,To,R,X\n,,ohm,Ω",
        "From,To,R,X\n-,-,[ohm],(ohm)",
        "Sending,Receiving,Impedance (ohm),\nBus,Bus,R,X",
        "From,To,Impedance (ohm),\n,,R,X",
        "Name,Feeder 7,Voltage (kV),twenty\n\nfrom,to,r_ohm,x_ohm",
    ],
)
def test_the_usual_headers_mean_the_same(imported, header):
    assert imported(f"{header}\n{ROWS}").network == imported(LINES).network


@pytest.mark.parametrize(
    ("title", "key", "km"),
    [
        ("Strecke", "km", 1000),
        ("Strecke", "length_ft", 0.3048),
        ("Strecke (m)", "km", 1),
        ("strecke_m", "km", 1),
        ("SpanFt", "km", 0.3048),
        ("Length (ft)", "length_m", 0.3048),
    ],
)
def test_a_chosen_column_keeps_its_headers_own_unit(imported, title, key, km):
    result = imported(f"from,to,r_ohm,x_ohm,{title}\nS,A,1,1,1000\n", columns={title.upper(): key})
    assert result.network.lines["S-A"].km == pytest.approx(km)


@pytest.mark.parametrize(
    ("title", "key", "r_ohm"),
    [
        ("Rac", "r_ohm", 3),
        ("Rac (mΩ)", "r_ohm", 0.003),
        ("Rac (ohm/km)", "r_ohm", 6),
        ("Rac (ohm/m)", "r_ohm_per_km", 6000),
        ("Rac (ohm)", "r_ohm_per_km", 6),
        ("Rac (pu)", "r_ohm", 12),
    ],
)
def test_a_chosen_resistance_is_per_km_if_either_says_so(imported, title, key, r_ohm):
    rows = f"from,to,km,{title},x_ohm\nS,A,2,3,1\n"
    result = imported(rows, SOURCE, columns={title: key}, assume={"base_mva": 100})
    assert result.network.impedances_ohm("S-A")[0].real == pytest.approx(r_ohm)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"r_ohm": "r_om"}, "no such key; did you mean 'r_ohm'"),
        ({"Ownr": "ignore"}, "no known table has this header; did you mean 'Owner'"),
        ({"Owner": "sk_mva"}, "the table with this header has no such key"),
        ({"x_ohm": "km"}, ":1: x_ohm: is in ohm, so it cannot be km"),
    ],
)
def test_a_flag_that_cannot_be_followed_is_refused(imported, columns, message):
    with pytest.raises(feedersim.InputError, match=message):
        imported("from,to,r_ohm,x_ohm,Owner\nS,A,1,1,Ana\n", columns=columns)


@pytest.mark.parametrize("title", ["R (pu/km)", "R (ohm/100 m)", "R (10^-3 ohm)"])
def test_a_flag_does_not_hide_a_unit_that_is_not_known(imported, title):
    with pytest.raises(feedersim.InputError, match="its unit is not known"):
        imported(f"from,to,km,{title},x_ohm\nS,A,2,3,1\n", columns={title: "r_ohm"})


def test_a_suggested_flag_names_its_table_if_another_has_that_header(imported):
    named = {"homes": "bus,P\nA,500\n", "mill": "bus,P\nB,0.2\n"}
    with pytest.raises(feedersim.InputError) as refusal:
        imported(LINES, named=named)
    assert flags_in(refusal.value, "in MW and Mvar") == {"homes:P": "kw", "mill:P": "mw"}


def test_a_flag_may_be_for_one_table_or_leave_one_out(imported):
    named = {"homes": "bus,P\nA,5\n", "mill": "bus,P\nB,2\n", "results": "a,b\n1,2\n"}
    columns = {"P": "kw", "mill.csv:P": "mw", "results:*": "ignore"}
    loads = imported(LINES, named=named, columns=columns).network.loads
    assert {name: load.kw for name, load in loads.items()} == {"A": 5, "B": 2000}


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("Anfang;Ende;Widerstand;Reaktanz\n" + ROWS.replace(",", ";"), "'Anfang', 'Ende'"),
        ("Feeder 7\n\ni,j,Rij,Xij\n" + ROWS, "'i', 'j', 'Rij', 'Xij'"),
        ("from,to,Rac,Xac\n" + ROWS, "'Rac', 'Xac'"),
        ("from,to,Rac,Xac\n,,ohm,ohm\n" + ROWS, "'Rac', 'Xac'"),
        ("from,to,R,X\n" + ROWS, "R: has no unit"),
        (ROWS, "it has none"),
    ],
)
def test_the_flags_that_an_error_suggests_import_the_table(imported, text, shown):
    with pytest.raises(feedersim.InputError, match=shown) as refusal:
        imported(text)
    columns = flags_in(refusal.value, "in ohms for the whole line")
    assert imported(text, columns=columns).network == imported(LINES).network


def test_the_command_takes_columns_and_puts_its_warnings_first(tmp_path):
    (tmp_path / "a.csv").write_text("Origin,Dest,R (a=1),X\n" + ROWS)
    arguments = ["import", tmp_path / "a.csv", "-o", tmp_path / "net.yaml"]
    assert cli(*arguments, "--column", "Origin").exit_code == cli(*arguments).exit_code == 2
    assert not (tmp_path / "net.yaml").exists()
    for each in ("Origin=from", "Dest=to", "R (a=1)=r_ohm", "X=x_ohm"):
        arguments += ["--column", each]
    assert cli_json(*arguments)["counts"]["lines"] == 2
    output = cli(*arguments).output
    assert output.startswith("warning: ") and output.rindex("warning: ") < output.index("Wrote")


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Z0 (ohm/km)", "1.4"),
        ("R (furlong)", "3"),
        ("ratio", "0.975"),
        ("Parallel cables", "2"),
        ("Switch position", "0"),
        ("kV L-N", "7.2"),
    ],
)
def test_a_column_that_changes_currents_is_never_just_unknown(imported, title, cell):
    rows = f"from,to,r_ohm,x_ohm,{title}\nS,A,1,1,1\nA,B,1,1,{cell}\n"
    with pytest.raises(feedersim.InputError, match="looks as if it changes currents"):
        imported(rows)
    assert imported(rows, columns={title: "ignore"}).left_out == ()


def test_a_known_word_over_other_things_does_not_stop_the_import(imported):
    result = imported("from,to,r_ohm,x_ohm,Voltage,Bus,Section\nS,A,1,1,MV,7,95\n")
    assert {name for note in result.left_out for name in note.names} == {
        "Voltage",
        "Bus",
        "Section",
    }


def test_columns_may_be_set_apart_by_spaces(imported):
    assert (
        imported(LINES.replace(",", "   ").replace("\n", " \n ")).network == imported(LINES).network
    )


def test_a_column_without_a_header_is_listed(imported):
    (note,) = imported(",from,to,r_ohm,x_ohm,\n0,S,A,1,1,spare\n").left_out
    assert note.names == ("column6",)


@pytest.mark.parametrize(
    "last", ["TOTAL,30,3", "Total load:,30,", "Sum,30,3", ",30,3", "Note: peaks, of 2025,"]
)
def test_a_row_of_totals_or_a_note_is_no_load(imported, last):
    loads = imported(LINES, f"bus,kw,kvar\nA,10,1\nB,20,2\n{last}\n").network.loads
    assert {name: load.kw for name, load in loads.items()} == {"A": 10, "B": 20}


def test_a_bus_may_be_called_total_or_na(imported):
    lines = "from,to,km,conductor\nS,NA,1,AlFe 70/12\nNA,Total,2,AlFe 70/12\nTotal,,3,\n"
    network = imported(lines, "bus,kw\nNA,5\nTotal,5\n").network
    assert list(network.loads) == list(network.buses)[1:] == ["NA", "Total"]


def test_a_total_that_does_not_add_up_is_not_passed_over(imported):
    with pytest.warns(feedersim.InputWarning, match=":3: kw: this total is 30, but .* 10"):
        imported(LINES, "bus,kw\nA,10\nTotal,30\n")
    with pytest.raises(feedersim.InputError, match=":3: bus: is empty"):
        imported(LINES, "bus,kw\nA,10\n,30\n")


@pytest.mark.parametrize(
    "cell", ["2 400", "2\u00a0400", "2'400", "2.400,0", "2,4 MW", "\uff12\uff0c4 MW", "2400kw"]
)
def test_grouped_digits_and_units_in_cells_are_read(imported, cell):
    assert imported(LINES, f"bus;kw\nA;{cell}\n").network.loads["A"].kw == 2400


def test_two_units_for_one_column_are_refused(imported):
    with pytest.raises(feedersim.InputError, match=":1: km: has another unit below it"):
        imported("from,to,km,conductor\n,,m,\nS,A,500,AlFe 70/12\n")


def test_a_merged_heading_spans_the_units_below_it(imported, tmp_path):
    book = Workbook()
    for row in (
        ["Node", "Load", "Ph-1", None, "Ph-2", None, "Ph-3", None],
        [None, "Model", "kW", "kVAr", "kW", "kVAr", "kW", "kVAr"],
        ["A", "Y-PQ", 160, 110, 0, 0, 120, 90],
        ["B", "D-Z", 0, 0, 230, 132, 0, 0],
        ["S", "D-PQ", 10, 5, 10, 5, 10, 5],
        ["TOTAL", None, 170, 115, 240, 137, 130, 95],
    ):
        book.active.append(row)
    book.save(tmp_path / "spot.xlsx")
    (tmp_path / "lines.csv").write_text(LINES)
    loads = feedersim.import_network(tmp_path).network.loads.values()
    assert [(load.bus, load.phases, load.kw, load.kvar) for load in loads] == [
        ("A", "L1", 160, 110),
        ("A", "L3", 120, 90),
        ("B", "L2-L3", 230, 132),
        ("S", None, 30, 15),
    ]
