import pytest
from openpyxl import Workbook

import feedersim
from feedersim.exchange.networks.tables.advice.choices import choices_for
from feedersim.exchange.networks.tables.advice.description import describe_columns
from feedersim.exchange.networks.tables.columns import QUANTITIES
from feedersim.exchange.networks.tables.header import Title

pytestmark = pytest.mark.filterwarnings("ignore::feedersim.InputWarning")

LINES = "from,to,r_ohm,x_ohm\na,b,1,1\nb,c,2,2\n"


@pytest.fixture
def written(tmp_path):
    def write(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return [tmp_path / f"{name}.csv" for name in texts]

    return write


def by_header(paths, columns=None):
    return {each.header: each for each in describe_columns(paths, columns or {})}


def answers(paths, known=None):
    """As a user gives them: one at a time, from the choices, and as suggested unless `known`."""
    columns = {}
    while column := next((c for c in describe_columns(paths, columns) if c.matters), None):
        key = (known or {}).get(column.header, column.suggested)
        assert key in dict(column.choices) and column.flag not in columns, column
        columns[column.flag] = key
    return columns


@pytest.mark.parametrize("table", QUANTITIES)
def test_every_key_of_a_table_is_a_choice(table):
    keys = {key for quantity in QUANTITIES[table] for key in quantity.keys}
    assert keys | {"ignore"} <= dict(choices_for(Title(0, "?"), [table], [])).keys()


def test_ohms_without_a_unit_are_asked_for(written):
    paths = written(lines="From,To,R,X,P_kW,Owner\n1,2,0.11,0.06,120,us\n2,3,0.52,0.27,80,us\n")
    found = by_header(paths)
    r = found["R"]
    assert (r.sheet, r.samples, r.meaning, r.matters) == ("lines.csv", ("0.11", "0.52"), None, True)
    assert (r.suggested, r.alternatives) == ("r_ohm", ("r_pu",))
    assert r.choices[0] == ("r_ohm", "resistance, in Ω for the whole line")
    assert (found["P_kW"].meaning, found["Owner"].meaning) == ("kw", None)
    assert [header for header in found if found[header].matters] == ["R", "X"]

    columns = answers(paths)
    assert by_header(paths, columns)["X"].meaning == "x_ohm"
    plain = written(plain="From,To,R (ohm),X (ohm),P_kW\n1,2,0.11,0.06,120\n2,3,0.52,0.27,80\n")
    assert answers(plain) == {}
    network = feedersim.import_network(paths, columns=columns).network
    assert network.conductors == feedersim.import_network(plain).network.conductors


def test_a_header_with_a_unit_is_offered_only_what_fits_it(written):
    found = by_header(written(lines="from,to,conductor,Strecke (ft)\na,b,c,300\n"))["Strecke (ft)"]
    choices = dict(found.choices)
    assert (found.suggested, choices["km"]) == ("km", "length, in the unit of the header")
    assert not choices.keys() & {"length_m", "r_ohm"}


def test_the_ieee_33_bus_workbook_needs_no_answer_and_takes_any_ignore(shared_data):
    paths = [shared_data("tables/IEEE33bus_PSSE_DataEntry.xlsx")]
    found = describe_columns(paths, {})
    assert found[0].sheet == "IEEE33bus_PSSE_DataEntry.xlsx [1_Bus_Data]"
    assert not any(each.matters for each in found)
    columns = {each.flag: "ignore" for each in found if each.meaning is None}
    counts = feedersim.import_network(paths, columns=columns).counts
    assert (counts["lines"], counts["loads"]) == (32, 32)


def test_the_singapore_tables_import_as_suggested(shared_data, written):
    names = ("ders", "lines", "nodes", "transformers")
    paths = [shared_data(f"tables/singapore_6node/electric_grid_{name}.csv") for name in names]
    paths += written(types="line_type,r_ohm_per_km,x_ohm_per_km\nieee_123node_line_type1,0.2,0.4\n")
    result = feedersim.import_network(paths, columns=answers(paths), assume={"uk_percent": 6})
    assert [result.network.buses[bus].kv for bus in "135"] == [22, 6.6, 0.415]
    assert sum(load.kw for load in result.network.loads.values()) == pytest.approx(7518.989499)


def test_a_workbook_in_hungarian_becomes_known_answer_by_answer(tmp_path):
    book = Workbook()
    book.remove(book.active)
    for name, rows in {
        "Vezetékek": [
            ["Hálózati adatok"],
            ["Honnan", "Hová", "Hossz", "Ellenállás", "Reaktancia"],
            ["A", "B", 1200, 0.3, 0.35],
            ["B", "C", 800, 0.3, 0.35],
        ],
        "Fogyasztók": [["Csomópont", "Teljesítmény (kW)"], ["B", 120], ["C", 80]],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "hálózat.xlsx")
    assert by_header([path])["Honnan"].suggested == "from"
    known = {"Hossz": "length_m", "Ellenállás": "r_ohm_per_km", "Reaktancia": "x_ohm_per_km"}
    network = feedersim.import_network(path, columns=answers([path], known)).network
    assert [line.km for line in network.lines.values()] == [1.2, 0.8]
    assert {load.bus: load.kw for load in network.loads.values()} == {"B": 120, "C": 80}


def test_a_table_without_a_header_is_answered_by_places(written):
    paths = written(data="1,2,0.1,0.2\n2,3,0.3,0.4\n")
    columns = answers(paths)
    assert list(columns) == [f"data:column{n}" for n in (1, 2, 3, 4)]
    assert feedersim.import_network(paths, columns=columns).counts["lines"] == 2


def test_a_flag_hits_one_of_the_columns_that_share_a_header(written):
    paths = written(
        lines="from,to,r_ohm,x_ohm,Info,Info\na,b,1,1,u,v\n", loads="bus,kw,Info\nb,1,w"
    )
    flags = [each.flag for each in describe_columns(paths, {}) if each.header == "Info"]
    assert len(flags) == 3
    for flag in flags:
        found = describe_columns(paths, {flag: "ignore"})
        assert [each.flag for each in found if each.meaning == "ignore"] == [flag]


def test_a_flag_that_was_given_is_kept(written):
    found = by_header(written(lines="from,to,R,x_ohm\na,b,1,1\n"), {"R": "r_ohm"})["R"]
    assert (found.flag, found.meaning, found.matters) == ("R", "r_ohm", False)


@pytest.mark.parametrize(
    ("files", "header", "suggested"),
    [
        ({"lines": "from,to,r_ohm,x_ohm,Cables\na,b,1,1,2\nb,c,1,1,1\n"}, "Cables", "parallel"),
        ({"lines": LINES, "solar_north": "bus,kw\nb,10\n"}, "kw", "load_kw"),
        ({"lines": LINES, "buses": "bus,Kürzel,kv\n1,a,20\n2,b,20\n3,c,20\n"}, "Kürzel", "bus"),
        (
            {"lines": "from,to,km,r0 (ohm/km),x0 (ohm/km)\na,b,1,1,1\nb,c,1,1,1\n"},
            "r0 (ohm/km)",
            "r_ohm_per_km",
        ),
    ],
)
def test_what_stops_the_import_matters_and_has_its_advice(written, files, header, suggested):
    paths = written(**files)
    with pytest.raises(feedersim.InputError, match=f"={suggested}"):
        feedersim.import_network(paths)
    assert by_header(paths)[header].suggested == suggested
    assert feedersim.import_network(paths, columns=answers(paths)).counts["lines"] == 2


def test_a_file_whose_columns_are_all_ignored_is_passed_over(written):
    paths = written(lines=LINES, staff="Who,Room\nAna,1\n")
    columns = answers(paths, {"Who": "ignore", "Room": "ignore"})
    assert feedersim.import_network(paths, columns=columns).counts["lines"] == 2
    with pytest.raises(feedersim.InputError, match="no row is a known header"):
        feedersim.import_network(paths, columns={"staff:Who": "ignore"})


def test_what_the_import_rejects_is_described_as_far_as_it_goes(written, tmp_path):
    (tmp_path / "broken.xlsx").write_text("no workbook")
    written(empty="", lines="from,to,r_ohm,x_ohm\na,b,many,1\n")
    found = by_header([tmp_path, tmp_path / "missing.csv"], {"from": "nonsense", "gone": "km"})
    assert [each.meaning for each in found.values()] == ["from", "to", "r_ohm", "x_ohm"]


def test_a_column_of_units_counts_as_a_part_of_the_lengths(written):
    found = by_header(written(lines="from,to,length,unit,r_ohm,x_ohm\na,b,175,ft,1,1\n"))
    assert [each.meaning for each in found.values()] == ["from", "to", "km", "r_ohm", "x_ohm"]
