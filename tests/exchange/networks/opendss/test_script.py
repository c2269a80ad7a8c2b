"""The guard around a script, how its files are found, and its errors."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

import feedersim
from feedersim.exchange.networks.opendss import engine
from feedersim.exchange.networks.opendss.tokens import Argument, arguments_of
from tests.exchange.networks.opendss import reference

CIRCUIT = """new circuit.test basekv=20 bus1=a mvasc3=200 mvasc1=180
new line.ab bus1=a bus2=b r1=0.3 x1=0.4 length=2 units=km
new load.b bus1=b kv=20 kw=100
"""

# Each would write a file at or below {out}, change the model's folder, or start a program.
WRITERS = """
calcv
new energymeter.m line.ab 1
new monitor.m line.ab 1
solve
export voltages {out}/absolute.csv
export voltages ../relative.csv
export voltages master.dss
ex currents "{out}/abbreviated.csv"
save circuit dir={out}/saved
sa line file={out}/lines.dss
var @verb=export @file={out}/variable.csv
@verb powers @file
"export" losses {out}/quoted.csv
//!AltDSS export voltages {out}/comment.csv
redirect inner/nested.dss
cd {out}
show voltages
dump
set datapath={out} casename={out}/case demandinterval=yes recorder=yes log=yes tracecontrol=yes
solve datap={out} rec=yes querylog=yes
set editor={out}/../editor.sh
fileedit {out}/../editor.sh
doscmd touch {out}/shell
do touch {out}/shell
plot profile
alignfile {out}/../editor.sh
distribute kw=10 file={out}/generators.dss
new loadshape.{up}/shape npts=2 mult=[1 2] action=dblsave
~ act=sngsave
~ dblfile={out}/../two.dbl dblsave
energymeter.m.action=save
new generator.g bus1=b kv=20 kw=1 debugtrace=yes usermodel={out}/../model.so
~ d=1 {out}/../model.so
batchedit generator..* shaftm={out}/../model.so
set object=generator.g
userm={out}/../model.so
solve mode=daily number=2
closedi
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """The folder in which the importer makes its own."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def sent(monkeypatch):
    """The commands that reach the engine."""
    commands, ask = [], engine.ask_child

    def recorded(folder, time_limit_s, **request):
        commands.extend(request.get("commands", ()))
        return ask(folder, time_limit_s, **request)

    monkeypatch.setattr(engine, "ask_child", recorded)
    return commands


def snapshot(folder):
    return {x: x.is_file() and (x.read_bytes(), x.stat().st_mtime_ns) for x in folder.rglob("*")}


def error_of(path, **options):
    with pytest.raises(feedersim.InputError) as caught:
        reference.imported(path, **options)
    return str(caught.value)


def test_a_script_writes_nothing_and_starts_nothing(write, tmp_path, temporary, sent, monkeypatch):
    (out := tmp_path / "out").mkdir()
    (editor := tmp_path / "editor.sh").write_text(f"#!/bin/sh\ntouch {out}/edited\n")
    editor.chmod(0o755)
    (tmp_path / "two.dbl").write_bytes(bytes(16))
    monkeypatch.setenv("DSS_CAPI_ALLOW_DOSCMD", "1")
    monkeypatch.setenv("EDITOR", str(editor))
    master = write(CIRCUIT + WRITERS.format(out=out, up="../../out"))
    write("compile deeper.dss", "inner/nested.dss")
    write("export voltages ../link/linked.csv\nsave circuit", "inner/deeper.dss")
    (master.parent / "link").symlink_to(out)
    before, folder = snapshot(tmp_path), Path.cwd()

    result = reference.imported(master)

    assert (snapshot(tmp_path), Path.cwd()) == (before, folder)
    assert result.network.lines["ab"].km == 2
    # The barrier would hide a command that slips through, so look at those as well.
    assert not [each for each in sent if str(tmp_path) in each or "save" in each]
    verbs = {"new", "more", "edit", "batchedit", "calcvoltagebases", "set", "solve"}
    assert {each.split()[0] for each in sent} == verbs
    reasons = reference.left_out(result)
    assert {"script export at deeper.dss:1", "script doscmd at master.dss:28"} <= reasons.keys()
    assert sum("never loaded" in why for why in reasons.values()) == 4


def test_the_name_of_the_circuit_leads_no_file_out_of_the_folder(write, sent):
    script = CIRCUIT.replace("circuit.test", "circuit.../../test") + "solve\nsolve mode=harmonics"
    assert reference.imported(write(script)).network.name == "______test"
    assert "/" not in sent[0]


def test_the_system_stops_a_command_that_the_lists_would_miss(tmp_path):
    (inside := tmp_path / "inside").mkdir()
    probe = "from feedersim.exchange.networks.opendss.barrier import *; print(confine_to('.'))"
    if subprocess.check_output([sys.executable, "-c", probe], text=True).strip() != "True":
        pytest.skip("this system has no Landlock")
    (inside / "link").symlink_to(tmp_path)
    (other := tmp_path / "other.dss").write_text("new line.other")

    def error(command):
        commands = [*CIRCUIT.splitlines(), "solve", command]
        return engine.ask_child(inside, 60, commands=commands).get("error")

    assert error("export voltages own.csv") is None
    assert error(f"export voltages {tmp_path}/absolute.csv")
    assert error("export voltages link/linked.csv")
    assert error(f"redirect {other}")
    assert (inside / "own.csv").is_file()
    assert set(tmp_path.iterdir()) == {inside, other}


def test_a_long_solution_ends_at_the_time_limit_and_names_its_line(write, temporary):
    master = write(CIRCUIT + "solve mode=daily number=2000000000")
    started = time.monotonic()
    assert error_of(master, time_limit_s=3).startswith(f"{master}:4: the time limit ran out")
    assert time.monotonic() - started < 15
    assert not list(temporary.iterdir())


def test_files_that_call_each_other_without_end_are_an_error(write):
    inner = write("! first\nredirect MASTER.dss", "inner.dss")
    assert error_of(write("redirect inner.dss")).startswith(f"{inner}:2: ")
    for level in range(25):
        write(f"redirect {level + 1}.dss\n" * 9, f"{level}.dss")
    write("", "25.dss")
    assert "time limit ran out" in error_of(write("redirect 0.dss"), time_limit_s=0.2)


def test_files_are_found_as_on_windows_and_only_those_are_copied(write, monkeypatch):
    copied, ask = [], engine.ask_child

    def listed(folder, time_limit_s, **request):
        copied.extend(folder.iterdir())
        return ask(folder, time_limit_s, **request)

    monkeypatch.setattr(engine, "ask_child", listed)
    write("not named by the script", "private.txt")
    named = [
        write("new linecode.Code r1=0.25 x1=0.5 units=km\nredirect More", "Common Data/Codes.DSS"),
        write("new line.bc b c code 3", "Common Data/more.dss"),
        write("new line.cd c d code 4", "Feeder/Sub/Lines.dss"),
        write("a, 1, 2\r\nD, 3, 4\r\n".encode("utf-16"), "Feeder/Sub/XY.csv"),
        write("9,0.5\n9,0.25\n", "Feeder/Shape.csv"),
        write("new line.de d e code 5", "Feeder/Sub/Moved.dss"),
    ]
    calls = r"""
        Redirect "..\common data\CODES.dss"
        new loadshape.s npts=2 mult=(File=shape.CSV col=2)
        Compile (sub\lines.DSS)
        Buscoords xy.csv
        Redirect C:\Users\Author\Models\moved.dss
        load.b.daily=s
    """
    master = write(CIRCUIT + calls, "Feeder/Master.dss")
    with pytest.warns(feedersim.InputWarning) as caught:
        result = feedersim.import_network(master)
    assert "Moved.dss' was read in its place" in str(caught[0].message)
    assert [result.network.lines[name].km for name in ("bc", "cd", "de")] == [3, 4, 5]
    assert (result.network.buses["d"].x, result.network.buses["d"].y) == (3, 4)
    assert set(result.inputs) == {master, *named}
    assert len(copied) == 2


def test_the_language_means_what_it_means_in_opendss(write):
    master = write(
        CIRCUIT
        + """
/* new line.hidden a hidden
*/
var @base=2 @twice=(@base 2 *) @bus=c
New Object=Line.bc, Bus1 = b  @bus.1.2.3 len=@twice  ! bus2=wrong
m r1={0.1 3 *} 0.7 // x1=9
~ un=km
Line.ab.r1=0.9 x1=1.1
new line.cd like=bc bus1=c bus2='d'
select line.bc
~ r0=1.5
x0=2.5
BatchEdit Line.^c.* length=7
"""
    )
    network = reference.imported(master).network
    assert set(network.buses) == {"a", "b", "c", "d"}
    assert reference.worst(reference.fault_deviations(master, network, network.buses))[0] < 1e-4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_names_keep_their_letters_in_any_encoding(encoding, write):
    text = (CIRCUIT + "new line.Žaga b Črnuče\n").replace("\n", "\r\n")
    assert reference.imported(write(text.encode(encoding))).network.lines["žaga"].to_bus == "črnuče"


def test_what_only_spoils_a_solution_or_a_picture_is_a_warning(write):
    lines = "new line.ab length=3\nbuscoords none.csv\nnew loadshape.s csvfile=none.csv\n"
    master = write(CIRCUIT + lines + "set maxiterations=1 tolerance=1e-14\nsolve")
    with pytest.warns(feedersim.InputWarning) as caught:
        assert feedersim.import_network(master).network.lines["ab"].km == 3
    text = "\n".join(str(each.message) for each in caught)
    for part in ("dss:4: this element is defined twice", "dss:8: the solution did not converge"):
        assert part in text
    assert "file of coordinates" in text
    assert "file of a shape" in text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("new line.x a x linecode=absent", 'OpenDSS says: .*"absent" not found'),
        ("new line.x a x r1=-1", "r_ohm_per_km"),
        ("new line.x a x length=0", 'OpenDSS says: Matrix Inversion Error for Line "x"'),
        ("new transformer.x buses=[a x] kvas=[0 0]", "no number"),
        ("new load.x bus1=a kw=inf", "kw is not a finite number"),
        ("nwe line.x", "'nwe' is not a command of OpenDSS; did you mean 'new'"),
        ("new lien.x", "did you mean 'line'"),
        ("new line.x lenght=2", "no property 'lenght'; did you mean 'length'"),
        ("redirect iner.dss", "there is no file .*iner.dss'; did you mean 'inner.dss'"),
        ("redirect .", "is not a file"),
        ("line.ab.length=@x", "defined by itself"),
    ],
)
def test_an_error_names_the_users_own_file_and_line(line, message, write, temporary):
    inner = write(f"var @x=(@x 1 +)\n\n{line}\n", "inner.dss")
    with pytest.raises(feedersim.InputError, match=message) as caught:
        reference.imported(write(CIRCUIT + "redirect inner.dss"))
    assert str(caught.value).startswith(f"{inner}:3: ")
    assert str(temporary) not in str(caught.value)


def test_a_file_without_a_circuit_is_not_a_master(write):
    assert "import the master file" in error_of(write("new linecode.a r1=1"))


def test_a_missing_engine_is_met_with_how_to_install_it(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    assert "pip install 'feedersim[opendss]'" in error_of(write(CIRCUIT))


@pytest.mark.parametrize("value", ['a" usermodel=x', "a b", "a!b", "(a)'b\"", "a=b", "a//b"])
def test_a_value_reaches_the_engine_as_one_argument(value):
    text, parser = f"{Argument('name', value)} next=1", reference.dss.Parser
    parser.CmdString(text)
    assert [(parser.NextParam(), parser.StrValue()) for _ in range(2)] == arguments_of(text)
    assert arguments_of(text) == [("name", value), ("next", "1")]
