"""Devices and verdicts where lines have fewer than three phases."""

import comtrade
import pytest

import feedersim
from tests.builders import fault, network, overcurrent, play, relay, scheme, sectionalizer, times_ms
from tests.grid.unbalanced import feeder

pytestmark = pytest.mark.filterwarnings("ignore:the network at .* has neither")

HEAD = relay("trunk", overcurrent(0.8), at="reg")
FUSE = {"kind": "fuse", "line": "pair", "at": "a", "type": "25K"}


def on_feeder(**devices):
    return scheme({"Head": HEAD, **devices}, feeder())


def test_a_fuse_blows_in_the_faulted_phase_and_the_other_stays_on():
    result = play(on_feeder(F=FUSE), fault("spur"))
    assert [e.detail["phases"] for e in result.events if e.event == "fault"] == ["L3-E"]
    assert (result.verdict, result.tripped, result.customers_off) == ("selective", ("F",), 17)


def test_a_fault_between_both_phases_of_a_lateral_is_cleared():
    result = play(on_feeder(F=FUSE), fault("pair"))
    assert (result.verdict, result.customers_off) == ("selective", 24)


def test_a_single_phase_sectionalizer_sees_its_line_dead_though_the_other_phases_live():
    recloser = relay("pair", overcurrent(0.1, single_pole=True), at="a")
    recloser |= {"kind": "recloser", "reclose": {"dead_times_s": [2, 2]}}
    devices = on_feeder(R=recloser, S=sectionalizer("spur", 2, at="c"))
    # Loads between the phases would feed the open one back.
    for name in ("shop", "mill 1", "mill 2"):
        del devices["network"]["transformers"][name]
    del devices["network"]["buses"]["shop"], devices["network"]["buses"]["mill"]
    del devices["network"]["loads"]["mill"]
    result = play(devices, fault("spur"))
    assert (result.verdict, result.open, result.customers_off) == ("selective", ("S",), 17)


def test_a_missing_phase_is_no_undervoltage():
    dip = {"function": "undervoltage", "pickup_percent": 70, "delay_s": 0.05}
    devices = on_feeder(R=relay("spur", dip, at="c"))
    assert (
        play(devices, fault("turned", at_s=5, phases="L1-E", resistance_ohm=500, for_s=1)).tripped
        == ()
    )
    assert "R" in play(devices, fault("spur", position=0.1)).tripped


@pytest.mark.parametrize("line, at", [("spur", "c"), ("pair", "a")])
@pytest.mark.parametrize("direction, trips", [("forward", True), ("reverse", False)])
def test_a_stage_on_a_lateral_knows_the_direction(line, at, direction, trips):
    devices = on_feeder(R=relay(line, overcurrent(0.1, direction=direction), at=at))
    for position in (0, 1):
        for phases in ("L3-E", "L1-L3", "L1-L3-E")[: 1 if line == "spur" else 3]:
            result = play(devices, fault(line, position=position, phases=phases))
            assert ("R" in result.tripped) == trips, (position, phases)


@pytest.mark.parametrize("line, at", [("choke", "a"), ("open", "b"), ("coupler", "e")])
def test_a_device_may_stand_between_two_buses(line, at):
    devices = on_feeder(**{line: relay(line, overcurrent(0.1), at=at)})
    result = play(devices, {"at_s": 0, "fault": {"bus": "f", "phases": "L1-L3"}})
    assert (result.verdict, result.open) == ("selective", (line,))
    assert times_ms(result, line, "trip") == [120]


def test_the_locator_follows_the_faulted_phase_through_a_regulator():
    data = feeder()
    del data["loads"], data["capacitors"]
    devices = {"R": relay("star", overcurrent(0), at="sub", locator=True)}
    found = play(scheme(devices, data), fault("spur", position=0.4)).locations
    assert ("spur", pytest.approx(5.3, abs=0.01)) in [(each.line, each.km) for each in found]
    found = play(scheme(devices, data), fault("turned", position=0.2, phases="L2-E")).locations
    assert [(each.line, each.km) for each in found] == [("turned", pytest.approx(3.4, abs=0.01))]


def test_a_record_shows_no_voltage_on_a_phase_that_is_not_there(tmp_path):
    result = play(on_feeder(R=relay("spur", overcurrent(0.1), at="c")), fault("spur"))
    (path,) = (x for x in feedersim.save_comtrade(result, tmp_path) if x.name == "R.cfg")
    peaks = [max(map(abs, channel)) for channel in comtrade.load(str(path)).analog]
    assert [peak > 0 for peak in peaks] == [False, False, True, True, False, False, True, False]


def behind_a_fuse(**more):
    net = network(["AB"], neutral="solid", loads={}, **more)
    net["buses"] |= {"lv": {"kv": 0.4}} if "transformers" in more else {}
    return scheme({"F": {"kind": "fuse", "line": "AB", "at": "A", "type": "200K"}}, net)


def unit(group, **more):
    plate = {"hv": "B", "lv": "lv", "mva": 1, "hv_kv": 20, "lv_kv": 0.4, "uk_percent": 6}
    return {"transformers": {"T": {**plate, "vector_group": group, **more}}}


@pytest.mark.parametrize(
    "plant, verdict",
    [
        (unit("YNd1"), "uncleared"),
        (unit("YNyn0d1", tertiary={"uk_hv_percent": 8, "uk_lv_percent": 4}), "uncleared"),
        ({"earthing_transformers": {"Z": {"bus": "B", "x0_ohm": 24}}}, "uncleared"),
        (unit("Dyn5"), "selective"),
        (unit("YNyn0"), "selective"),
        (unit("Yd1"), "selective"),
    ],
)
def test_an_earthed_transformer_feeds_a_fault_past_the_blown_fuse(plant, verdict):
    data = behind_a_fuse(**plant) | {"operating_cases": {}}
    result = play(data, fault("AB", position=0, phases="L1-E"))
    assert (result.verdict, result.tripped) == (verdict, ("F",))
    assert ("in which F stayed closed" in result.reason) == (verdict == "uncleared")
    criteria = {"criteria": {"longest_s": 100}}
    fed_back = [x for x in feedersim.check(data | criteria).violations if x.kind == "sequence"]
    assert len(fed_back) == (verdict == "uncleared")
