"""Tables in the encodings and file formats that people save."""

import datetime
import zipfile

import pytest
from openpyxl import Workbook

import feedersim
from tests.builders import cli, cli_json

pytestmark = pytest.mark.filterwarnings("ignore::feedersim.InputWarning")

HEADER = "name,from,to,km,r_ohm_per_km,x_ohm_per_km"
LINES = f"{HEADER}\n1,RTP,Črnuče,2.5,0.41,0.38\n2,Črnuče,007,1.25,0.83,0.4\n"
EUROPEAN = LINES.replace(",", ";").replace(".", ",")


def workbook(path, rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def test_lines_alone_give_a_network_whose_gaps_are_marked(imported):
    result = imported(LINES, sk_mva=200, neutral=80, assume={"kv": 10})
    network, source = result.network, result.network.sources["RTP"]
    assert list(network.buses) == ["RTP", "Črnuče", "007"]
    assert network.impedances_ohm("2")[0] == pytest.approx(1.25 * (0.83 + 0.4j))
    assert (source.sk_mva, source.neutral.r_ohm, network.buses["007"].kv) == (200, 80, 10)
    assert "clears_after_openings" in network.reliability.assumed
    assert {"bus", "sk_mva", "neutral"} <= set(source.assumed) & {a.key for a in result.assumptions}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((LINES, encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1250")),
        (LINES.replace("\n", "\r\n"), "utf-8"),
        (EUROPEAN, "cp1250"),
        ("sep=;\n" + EUROPEAN, "utf-8"),
        (LINES.replace(",", "\t"), "utf-16"),
        (LINES.replace(",", " , "), "utf-8"),
        (LINES.replace("2.5", '"2,5"'), "utf-8"),
        ("Lines of RTP, 2026;;\n;;\n" + EUROPEAN.replace("\n", "\n;;;;;\n\n"), "utf-8"),
        (LINES.replace(HEADER, "ID, FROM bus,To-Bus,Length [km],R (Ω/km),X  (ohm/km)"), "utf-8"),
        (
            LINES.replace(",km,", ",Length (m),").replace("2.5", "2500").replace("1.25", "1250"),
            "utf-8",
        ),
        (LINES.replace("2,Č", "2,C\u030c"), "utf-8"),
    ],
    ids=range(14),
)
def test_a_table_reads_the_same_however_it_was_saved(imported, text, encoding):
    assert imported(text, encoding=encoding).network == imported(LINES).network


def test_the_encoding_can_be_named(tmp_path):
    (tmp_path / "lines.csv").write_bytes(LINES.replace("Črnuče", "Søby").encode("cp1252"))
    arguments = ("import", tmp_path / "lines.csv", "-o", tmp_path / "net.yaml")
    assert "Windows-1250" in cli(*arguments).output
    assert "Windows-1250" not in cli(*arguments, "--encoding", "cp1252").output
    assert "Søby" in feedersim.load_network(tmp_path / "net.yaml").buses
    assert cli(*arguments, "--encoding", "klingon").exit_code == 2


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([EUROPEAN.replace("1,25", "1.250")], r"0.csv:3: km: '1.250' may be thousands"),
        ([LINES.replace("2.5", "2,5")], "more cells than the header"),
        ([LINES.replace(",km,", ",Length,")], "Length: has no unit"),
        ([LINES.replace("name,", "length_m,")], "a second column for km"),
        (
            [LINES.replace("2.5", "NaN").replace("1.25", "-1")],
            r"(?s):2: km: 'NaN'.*:3: km: -1 is neg",
        ),
        ([LINES.replace("2.5", "")], ":2: km: is empty"),
        ([LINES.replace("\n2,", "\n1,")], "already in row 2"),
        ([LINES.replace("2,Črnuče", "2,Crnuce")], "no bus stands out"),
        (["from,to,km,conductor\nA,B,1,AlFe 70\n"], "did you mean 'AlFe 70/12'"),
        ([LINES, "bus,kw\nCrnuče,5\n"], "1.csv:2: .*did you mean 'Črnuče'"),
        ([LINES, "device,line,function,pickup_a\nR,1,overcurrent,100\n"], "1.csv:2: .*delay_s"),
        ([LINES + "bus,kw\n007,5\n"], ":4: a second table"),
        ([LINES, "Node,Owner\n007,Ana\n"], "1.csv: no row is a known header"),
        (["a,b\n1,2\n"], "no row is a known header"),
    ],
)
def test_a_table_whose_meaning_is_in_doubt_is_refused_at_its_row(imported, texts, message):
    with pytest.raises(feedersim.InputError, match=message):
        imported(*texts)


def test_a_stray_byte_does_not_turn_utf_8_into_a_code_page(tmp_path):
    (tmp_path / "a.csv").write_bytes(LINES.encode().replace(b"007", b"00\xe8"))
    with pytest.raises(feedersim.InputError, match=r":3: .*stray byte"):
        feedersim.import_network(tmp_path / "a.csv")


UNIT = "hv,lv,mva,hv_kv,lv_kv,uk_percent,vector_group\nGrid,RTP,20,110,20,12,YNd5\n"


@pytest.mark.parametrize(
    ("neutral", "earth_a"), [(None, 0), (80, 1.1 * 11547 / 80), ("coil 300", 1.1 * 11547 / 300)]
)
def test_a_delta_is_earthed_through_an_earthing_transformer(imported, neutral, earth_a):
    network = imported(LINES, UNIT, neutral=neutral).network
    assert 1000 * feedersim.faults(network).buses["RTP"].ik1_ka == pytest.approx(earth_a, abs=1)


def test_an_autotransformer_is_not_taken_for_a_delta(imported):
    result = imported(LINES, UNIT.replace("YNd5", "YNa0"), neutral=80)
    assert result.network.earthing_transformers == {}
    assert "lv_neutral" not in {each.key for each in result.assumptions}


@pytest.mark.parametrize(
    ("texts", "warning"),
    [
        ([LINES], "taken to be at 'RTP'"),
        ([LINES, "bus,kw\n007,5\n", "bus,kw\n007,6\n"], "is added to the loads"),
        ([LINES, "bus,kv,sk_mva\n"], "a header but no rows"),
        ([LINES, "bus,kw,kV\n007,5,0.4\n"], "0.4 kV is not its bus's 20 kV.*--assume kv=0.4"),
        ([LINES, "bus,kw,kV\n007,5,11\n"], "by its load, .* are taken to have 11 kV"),
        ([LINES, "Base MVA 100\n" + UNIT.replace("uk_percent", "X (%)")], "unit's own rating"),
        ([LINES, UNIT.replace(",12,", ",0.12,")], "implausible uk"),
        ([LINES + "3,007,rtp,1,1,1\n"], "'RTP' and 'rtp'"),
    ],
)
def test_a_doubtful_table_gives_a_warning(imported, texts, warning):
    with pytest.warns(feedersim.InputWarning, match=warning):
        imported(*texts)


def test_a_cell_formatted_as_a_percentage_means_what_it_shows(tmp_path):
    book = Workbook()
    for row in (
        ["hv", "lv", "mva", "hv_kv", "lv_kv", "uk (%)"],
        ["Grid", "RTP", 20, 110, 20, 0.14],
    ):
        book.active.append(row)
    book.active["F2"].number_format = "0.0%"
    book.save(tmp_path / "unit.xlsx")
    (tmp_path / "lines.csv").write_text(LINES, "utf-8")
    assert feedersim.import_network(tmp_path).network.transformers["Grid-RTP"].uk_percent == 14


def test_a_device_stands_at_the_supplied_end_and_may_use_the_trades_words(imported):
    settings = "device,line,function,pickup_a,curve,tms\nR,2,I>,100,IEC NI,0.1\n"
    device = imported(
        LINES.replace("Črnuče,007", "007,Črnuče"), settings, source_bus="RTP"
    ).scheme.devices["R"]
    assert (device.at, device.stages["stage1"].curve) == ("Črnuče", "iec_si")


def test_status_and_capacitance_in_microfarads_are_read(imported):
    network = imported(
        "from,to,km,R (Ω/km),X (Ω/km),C (µF/km),Status\nA,B,1,1,1,0.25,open\n"
    ).network
    assert (
        network.conductors["A-B"].c_nf_per_km == 250 and network.switches["A-B tie"].normally_open
    )


def test_an_unknown_column_is_listed(imported):
    (lost,) = imported(LINES.replace(HEADER, f"{HEADER},Owner")).left_out
    assert lost.names == ("Owner",)


def test_a_workbook_reads_like_the_csv(imported, tmp_path):
    rows = [
        ["Lines"],
        [],
        HEADER.split(","),
        [1, "RTP", "Črnuče", 2.5, "0,41", 0.38],
        [2.0, "Črnuče", "007", 1.25, 0.83, 0.4],
    ]
    assert (
        feedersim.import_network(workbook(tmp_path / "a.xlsx", rows)).network
        == imported(LINES).network
    )


@pytest.mark.parametrize(
    ("cell", "message"),
    [(datetime.date(2026, 2, 1), "a date"), ("=1+1", "formula"), ("#REF!", "#REF!")],
)
def test_a_cell_that_a_spreadsheet_spoilt_is_refused(tmp_path, cell, message):
    path = workbook(tmp_path / "a.xlsx", [HEADER.split(","), [cell, "A", "B", 1, 1, 1]])
    with pytest.raises(feedersim.InputError, match=f":2: name: .*{message}"):
        feedersim.import_network(path)


def test_a_damaged_workbook_is_refused(tmp_path):
    zipfile.ZipFile(tmp_path / "a.xlsx", "w").close()
    with pytest.raises(feedersim.InputError, match="not an XLSX"):
        feedersim.import_network(tmp_path / "a.xlsx")


def test_both_templates_give_one_working_scheme_and_are_never_overwritten(tmp_path):
    schemes = []
    for name in ("tables", "book.xlsx"):
        cli_json("template", tmp_path / name)
        files = cli_json("import", tmp_path / name, "-o", tmp_path / "net.yaml")["files"]
        schemes.append(feedersim.load_scheme(files[1]))
        assert cli("template", tmp_path / name).exit_code == 2
    assert schemes[0].devices == schemes[1].devices
    assert schemes[0].network.lines == schemes[1].network.lines
    assert schemes[0].devices["R1"].reclose.dead_times_s == (0.3, 30)
    assert set(feedersim.sweep(schemes[0]).verdicts) == {"selective"}
    assert cli("import", tmp_path / "book.xlsx", "-o", tmp_path / "book.xlsx").exit_code == 2


def test_a_name_like_a_formula_stays_text(imported, tmp_path):
    imported(LINES.replace("\n2,", "\n=2+2,")).save(tmp_path / "net.yaml")
    cli_json("grade", tmp_path / "net.yaml", "-o", tmp_path / "scheme.yaml")
    cli_json("sweep", tmp_path / "scheme.yaml", "--csv", tmp_path / "rows.csv")
    assert "'=2+2" in (tmp_path / "rows.csv").read_text("utf-8")
