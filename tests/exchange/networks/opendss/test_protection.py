"""Imported reclosers, relays and fuses, against what they do in OpenDSS."""

import re
from functools import cache

import pytest

import feedersim
from tests.exchange.networks.opendss import reference

pytestmark = pytest.mark.filterwarnings("ignore::feedersim.InputWarning")

WIND = "opendss/IEEETestCases/DG_Protection/DG_Prot_Fdr.dss"
MOTOR = "opendss/Examples/InductionMachine/Master.DSS"

RELAYS = """
new circuit.relays basekv=12.47 bus1=a mvasc3=100 mvasc1=90
new tcc_curve.rising npts=2 c_array=[1 2] t_array=[1 2]
new line.curve bus1=a bus2=curve r1=1 x1=2 r0=2 x0=5
new line.definite like=curve bus1=a bus2=definite
new line.instant like=curve bus1=a bus2=instant
new line.earth like=curve bus1=a bus2=earth
new line.slow like=curve bus1=a bus2=slow
new line.flat like=curve bus1=a bus2=flat
new line.dial like=curve bus1=a bus2=dial
new line.tie like=curve bus1=curve bus2=dial
new capacitor.bank bus1=curve kvar=300
new relay.curve line.curve 1 phasecurve=very_inv phasetrip=400 tdphase=0.5 breakertime=0.05
new relay.definite line.definite 1 phasetrip=400 groundtrip=1e5 delay=0.3 shots=1
new relay.instant line.instant 1 phasecurve=mod_inv phasetrip=400 phaseinst=900 breakertime=0.04
~ shots=2 recloseintervals=[1.5]
new relay.earth line.earth 1 groundcurve=ext_inv groundtrip=100 tdground=2 shots=1
new fuse.slow line.slow 1 fusecurve=tlink ratedcurrent=200 delay=0.25
new fuse.flat line.flat 1 fusecurve=klink ratedcurrent=10
new recloser.dial line.dial 1 phasetrip=300 numfast=2 tdphfast=0.5 tdphdelayed=3 delay=0.03
new recloser.open_point line.tie 2 switchedterm=2 phasetrip=300 state=open
new fuse.curve capacitor.bank 1 fusecurve=klink ratedcurrent=25
new relay.remote line.slow 1 switchedobj=line.flat phasetrip=1e5 groundtrip=1e5 delay=1
new relay.odd line.slow 1 phasecurve=rising phasetrip=1e5
batchedit relay..* eventlog=yes
"""

imported = cache(reference.imported)


@pytest.fixture(scope="module")
def relays(tmp_path_factory):
    path = tmp_path_factory.mktemp("relays") / "relays.dss"
    path.write_text(RELAYS)
    return path


def in_opendss(path, bus, nodes):
    """The device and the time of each opening."""
    reference.load(path)
    reference.command(
        "disable fault.*",
        "disable regcontrol.*",
        *(f"batchedit {kind}..* enabled=yes" for kind in ("recloser", "fuse")),
        *["disable relay.mfr46", "disable relay.mfr47"] * (path.name == "Master.DSS"),
        f"new fault.probe bus1={bus}.{'.'.join(nodes)} phases={len(nodes)} r=1e-6",
        "set mode=snapshot controlmode=event maxcontroliter=100 loadmodel=admittance",
        "solve",
    )
    pattern = re.compile(r"Sec=([^,]+),.*Element=\w+\.([^,]+), Action=(?:OPENED|PHASE \d BLOWN)")
    found = map(pattern.search, reference.dss.Solution.EventLog())
    return [(match[2], float(match[1])) for match in found if match]


def in_feedersim(path, bus, nodes, **settings):
    fault = {"bus": bus, "phases": "-".join([*(f"L{node}" for node in nodes), "E"])}
    scenario = {"format": 1, "scheme": imported(path).scheme, "events": [{"fault": fault}]}
    events = feedersim.run(scenario | {"settings": settings}).events
    return [(each.device, each.t_us / 1e6) for each in events if each.event == "open"]


def devices(openings):
    return [device for device, _ in openings]


def times_s(openings):
    return [time_s for _, time_s in openings]


def assert_alike(ours, theirs, tolerance):
    assert theirs
    assert devices(ours) == devices(theirs)
    assert times_s(ours) == pytest.approx(times_s(theirs), rel=tolerance)


def test_both_feeders_come_with_their_protection(shared_data):
    with pytest.warns(feedersim.InputWarning, match="disabled, but in the scheme they are in"):
        wind = feedersim.import_network(shared_data(WIND))
    assert set(wind.scheme.devices) == {"a", "b", "d", "f1", "f2", "lv"}
    motor = imported(shared_data(MOTOR))
    assert set(motor.scheme.devices) == {"cb1", "cb2", "rec1", "rec2", "f1", "f2"}
    reasons = reference.left_out(motor)
    assert "type 46" in reasons["relay mfr46"]
    assert "no curve" in reasons["relay mfrov/uv"]


@pytest.mark.parametrize(
    ("bus", "nodes"), [("lat2", "1"), ("bm", "1"), ("bm", "23"), ("bm", "123"), ("bp", "123")]
)
def test_the_wind_feeder_opens_the_same_devices_at_the_same_times(bus, nodes, shared_data):
    case = (shared_data(WIND), bus, nodes)
    assert_alike(in_feedersim(*case), in_opendss(*case), 0.001)


@pytest.mark.parametrize(("bus", "nodes"), [("b6", "1"), ("b3", "1"), ("b7", "1"), ("b1", "123")])
def test_the_motor_feeder_opens_the_same_devices(bus, nodes, shared_data):
    """Times differ a little, as a motor is a plain load in a run and a machine in OpenDSS."""
    case = (shared_data(MOTOR), bus, nodes)
    assert_alike(in_feedersim(*case), in_opendss(*case), 0.02)


@pytest.mark.parametrize(("script", "bus", "nodes"), [(WIND, "lat1", "1"), (MOTOR, "bg", "123")])
def test_the_same_fuse_blows_after_the_fast_shot_but_sooner_as_it_is_still_warm(
    script, bus, nodes, shared_data
):
    case = (shared_data(script), bus, nodes)
    ours, theirs = in_feedersim(*case), in_opendss(*case)
    assert devices(ours) == devices(theirs)
    assert ours[0][1] == pytest.approx(theirs[0][1], rel=0.001)
    assert ours[1][1] < theirs[1][1]
    # OpenDSS's fuse forgets the first shot, as ours does if it cools at once.
    cold = in_feedersim(*case, **{ours[1][0]: {"cooling_s": 0.001}})
    assert_alike(cold[:2], theirs[:2], 0.001)


def test_a_recloser_that_has_tripped_opens_although_the_one_above_was_quicker(shared_data):
    """OpenDSS withdraws b's trip while its contacts part, so that shot comes a dead time later."""
    case = (shared_data(WIND), "bt", "1")
    ours, theirs = in_feedersim(*case), in_opendss(*case)
    assert devices(ours) == devices(theirs) == ["a", "b", "b", "b", "b"]
    a_opens_s, dead_time_s = theirs[0][1], 2
    assert ours[1][1] == pytest.approx(theirs[1][1] - a_opens_s - dead_time_s, abs=1e-3)


def test_the_breaker_above_stays_closed_where_opendss_trips_it_by_a_stale_timer(shared_data):
    """OpenDSS does not cancel cb1's timer when rec2 cuts the current off."""
    case = (shared_data(MOTOR), "b5", "123")
    ours, theirs = in_feedersim(*case), in_opendss(*case)
    assert devices(theirs) == ["rec2", "rec2", "rec2", "cb1", "rec2"]
    assert_alike(ours, [each for each in theirs if each[0] != "cb1"], 0.02)


@pytest.mark.parametrize("bus", ["curve", "definite", "instant", "earth", "slow", "flat", "dial"])
def test_each_kind_of_setting_gives_the_times_of_opendss(bus, relays):
    assert_alike(in_feedersim(relays, bus, "1"), in_opendss(relays, bus, "1"), 0.001)


def test_an_open_recloser_is_a_normally_open_point(relays):
    scheme = imported(relays).scheme
    switch, recloser = scheme.network.switches["open_point"], scheme.devices["open_point"]
    assert switch.normally_open
    assert (switch.line, switch.at) == (recloser.line, recloser.at) == ("tie", "dial")


def test_a_fuse_on_a_capacitor_gets_a_bus_and_a_name_of_its_own(relays):
    scheme = imported(relays).scheme
    fuse = scheme.devices["fuse_curve"]
    assert fuse.at == "curve"
    assert scheme.network.lines[fuse.line].to_bus == scheme.network.capacitors["bank"].bus


def test_settings_without_an_equivalent_are_listed(relays):
    reasons = reference.left_out(imported(relays))
    assert "opens where it measures" in reasons["relay switchedobj remote"]
    assert "curve rising" in reasons["relay odd"]


def test_the_voltage_relay_has_a_stage_for_each_step_of_its_curves(shared_data):
    stages = imported(shared_data(WIND)).scheme.devices["lv"].stages.values()
    assert {(x.function, x.pickup_percent, x.delay_s) for x in stages} == {
        ("undervoltage", 50, 0.166),
        ("undervoltage", 90, 2),
        ("overvoltage", 110, 1),
        ("overvoltage", 120, 0.166),
    }


def test_a_fuse_without_a_rating_is_warned_of(write):
    with pytest.warns(feedersim.InputWarning, match="gives bare no pickup or rating"):
        feedersim.import_network(write(RELAYS + "new fuse.bare line.flat"))


def test_a_fault_that_the_script_solves_blows_no_fuse_of_the_imported_network(write):
    script = RELAYS + "new fault.f bus1=flat.1\nset controlmode=event\nsolve\n"
    switches = reference.imported(write(script)).network.switches
    assert [name for name, each in switches.items() if each.normally_open] == ["open_point"]
