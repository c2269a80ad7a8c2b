"""Scripts that the engine reads otherwise than their authors may think."""

import math
import warnings

import pytest

import feedersim
from tests.exchange.networks.opendss import reference

HEAD = """
new circuit.pitfalls basekv=12.47 bus1=a mvasc3=200 mvasc1=180
new linecode.mile r1=0.3 x1=0.6 r0=0.7 x0=1.9 units=mi faultrate=0.2 pctperm=100
"""
PER_FOOT = "r1=6e-5 x1=12e-5 r0=13e-5 x0=36e-5"
FOOT_KM = 0.0003048
# By name: what follows the buses, and the length in km.
LINES = {
    "unit_first": (f"length=500 units=ft {PER_FOOT}", 500 * FOOT_KM),
    "unit_last": (f"{PER_FOOT} length=500 units=ft", 500 * FOOT_KM),
    "matrix": ("units=kft length=2 rmatrix=[.1|0 .1|0 0 .1]", 2000 * FOOT_KM),
    "spelt_out": (f"{PER_FOOT} length=500 units=feet", 500 * FOOT_KM),
    "metres": (f"{PER_FOOT} length=500 units=meters", 0.5),
    "code_dropped": ("linecode=mile length=2 c1=0", 2 * 1.609344),
    "unconverted": ("linecode=mile length=2 units=km c1=0", 2),
    "absurd": ("length=50 units=ft r1=0.3 x1=0.6", 50 * FOOT_KM),
    "copied": ("like=unit_first length=40", 40 * FOOT_KM),
    "edited": (f"{PER_FOOT} length=9 units=m\nbatchedit line.edited c1=0", 0.009),
    "switch": ("length=500 units=ft switch=yes", 0.001),
    "bare_km": ("length=3 r1=0.2 x1=0.4", 3),
    "bare_feet": (f"length=500 {PER_FOOT}", 500 * FOOT_KM),
    "bare_ohms": ("r1=5 x1=20", 20 / 0.4),
    "cable_road": ("r1=.2 x1=.4 c1=10 c0=5 units=km", 1),
    "buried": ("r1=.2 x1=.1 c1=300 c0=300 units=km", 1),
}
# By the bus at which faults are compared.
WINDINGS = {
    "series_tap": """new autotrans.series buses=[a series_tap] kvs=[12.47 7.2] kvas=[5000 5000]
        ~ xhx=5 taps=[1.1 1]""",
    "common_tap": """new autotrans.common buses=[a common_tap] kvs=[12.47 4.16] kvas=[5000 5000]
        ~ xhx=5 taps=[1 0.95]""",
    "tertiary": """new autotrans.three windings=3 buses=[a middle tertiary] conns=[s w d]
        ~ kvs=[12.47 7.2 2.4] kvas=[5000 5000 1500] xhx=5 xht=14 xxt=9 %rs=[.3 .2 .9]
        ~ taps=[1.1 0.97 1.02]""",
    "lowered": """new transformer.lower phases=1 buses=[a.1.0 a.1.5] kvs=[7.2 .72] kvas=[25 25]
        new line.lowered a.5 lowered.1 phases=1 switch=yes""",
    "raised": """new reactor.in phases=1 bus1=a.2 bus2=tank.2 r=1e-4 x=1e-4
        new transformer.raise phases=1 buses=[tank.2.0 tank.1.2] kvs=[7.2 .72] kvas=[25 25]
        ~ taps=[1 0.6]
        new reactor.out phases=1 bus1=tank.1 bus2=raised.2 r=1e-4 x=1e-4""",
    "reversed": """new reactor.to phases=1 bus1=a.3 bus2=can.2 r=1e-4 x=1e-4
        new transformer.reverse phases=1 buses=[can.1.0 can.1.2] kvs=[7.2 .72] kvas=[25 25]
        ~ wdg=2 mintap=-1 tap=-0.5
        new reactor.from phases=1 bus1=can.1 bus2=reversed.3 r=1e-4 x=1e-4""",
    "inverted": """new line.inverted a.3 inverted.6 phases=1 switch=yes
        new transformer.invert phases=1 buses=[inverted.6.3 inverted.3.0] kvs=[.72 7.2]
        ~ kvas=[25 25]""",
}
OTHERS = """
new transformer.d1 phases=1 buses=[a.1.2 closed.1.2] kvs=[12.47 12.47] xhl=0.1
new transformer.d2 like=d1 buses=[a.2.3 closed.2.3]
new transformer.d3 like=d1 buses=[a.3.1 closed.3.1]
new transformer.delta buses=[a delta] conns=[delta delta] kvs=[12.47 4.16] kvas=[3000 3000] xhl=6
new reactor.earthed bus1=delta kv=4.16 kvar=100
new reactor.single bus1=a.1 phases=1 kv=7.2 kvar=1
"""
MACHINES = """
new generator.low bus1=a kv=0.48 kva=2000 kw=1000 xdpp=0.2
new generator.near bus1=a kv=13.2 kva=2000 kw=1000 xdpp=0.2
new indmach012.to_earth bus1=a kv=7.2 kva=500 kw=400
new load.misrated bus1=a kv=4.16
"""
# By tie: its control, and what the script does after its last solution.
TIES = {
    "reclosed": ("swtcontrol.{0} switchedobj=line.{0} action=open", "close line.{0} 1"),
    "ordered": ("swtcontrol.{0} switchedobj=line.{0}", "edit swtcontrol.{0} action=open"),
    "recalled": ("swtcontrol.{0} switchedobj=line.{0} state=open", "swtcontrol.{0}.action=close"),
    "locked": ("swtcontrol.{0} switchedobj=line.{0} action=open lock=yes", ""),
    "present": ("swtcontrol.{0} switchedobj=line.{0} normal=open state=closed", ""),
    "opened": ("swtcontrol.{0} switchedobj=line.{0}", "open line.{0} 1"),
    "agreed": ("swtcontrol.{0} switchedobj=line.{0} normal=open", ""),
    "recloser": ("recloser.{0} monitoredobj=line.{0} phasetrip=400 groundtrip=99 normal=open", ""),
}


class Case:
    def __init__(self, folders, *parts):
        self.path = folders.mktemp("case") / "case.dss"
        self.path.write_text("\n".join([HEAD, *parts]))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            self.result = feedersim.import_network(self.path)
        self.network, self.warnings = self.result.network, [str(x.message) for x in caught]

    def said_of(self, name):
        return " ".join(text for text in self.warnings if name in text)

    def conductor(self, line):
        return self.network.conductors[self.network.lines[line].sections[0].conductor]


@pytest.fixture(scope="module")
def passive(tmp_path_factory):
    lines = [f"new line.{name} a {name} {text}" for name, (text, _) in LINES.items()]
    return Case(tmp_path_factory, *lines, *WINDINGS.values(), OTHERS)


@pytest.fixture(scope="module")
def switched(tmp_path_factory):
    ties = [f"new line.{x} a b switch=yes\nnew {new.format(x)}" for x, (new, _) in TIES.items()]
    later = [last.format(name) for name, (_, last) in TIES.items()]
    return Case(tmp_path_factory, MACHINES, "new line.feed a b mile", *ties, "solve", *later)


@pytest.mark.parametrize("name", LINES)
def test_a_length_is_in_the_unit_that_the_script_gave_or_in_a_plausible_one(name, passive):
    assert passive.network.lines[name].km == pytest.approx(LINES[name][1])


def test_only_doubtful_lengths_and_ohms_are_warned_of(passive):
    assert {name for name in LINES if passive.said_of(f"line.{name}")} == {
        "unconverted",
        "absurd",
        "copied",  # the engine gives it the default ohms, for each foot
        "bare_feet",
        "bare_ohms",
    }


def test_a_line_keeps_the_fault_rate_of_a_code_that_the_engine_has_dropped(passive):
    assert passive.conductor("code_dropped").faults_per_km_year == pytest.approx(0.2 / 1.609344)


def test_neither_its_name_nor_the_default_capacitance_makes_a_line_a_cable(passive):
    names = ("cable_road", "unit_first", "buried")
    assert [passive.conductor(name).cable for name in names] == [False, False, True]


def test_lines_and_autotransformers_give_the_fault_currents_of_opendss(passive):
    buses = [*LINES, *WINDINGS, "middle"]
    deviation, where = reference.worst(
        reference.fault_deviations(passive.path, passive.network, buses)
    )
    assert deviation < 0.001, where


def test_a_regulator_that_is_wired_as_an_autotransformer_is_a_regulator(passive):
    taps = {name: each.taps_pu[0] for name, each in passive.network.regulators.items()}
    expected = {"lower": 0.9, "raise": 1.06, "reverse": 1 / 1.05, "invert": 1 / 1.1}
    assert taps == pytest.approx(expected)


def test_a_closed_delta_regulator_is_said_to_block_earth_fault_current(passive):
    assert "no earth-fault current passes" in passive.said_of("transformer.d1")


def test_an_earthed_shunt_reactor_earths_a_delta_system(passive):
    deviations = reference.fault_deviations(passive.path, passive.network, ["delta"])
    # What remains is the reactor's own drop of voltage, which a fault table leaves out.
    assert deviations["delta", "ik1_ka"] < 0.005
    assert "earth-fault current" in reference.left_out(passive.result)["reactor earthing single"]


def test_a_tie_is_as_the_next_solution_of_opendss_has_it(switched):
    reference.load(switched.path)
    reference.command("disable recloser.*", "solve")
    expected = set()
    for name in TIES:
        reference.dss.Circuit.SetActiveElement(f"line.{name}")
        expected |= {name} if reference.dss.CktElement.IsOpen(1, 0) else set()
    ours = {each.line for each in switched.network.switches.values() if each.normally_open}
    assert ours == expected == {"ordered", "opened", "agreed"}


@pytest.mark.parametrize(
    "name", ["reclosed", "recalled", "locked", "present", "opened", "recloser"]
)
def test_a_normal_state_that_is_not_the_present_one_is_warned_of(name, switched):
    assert "normal state differs" in switched.said_of(f"line.{name}")
    assert not switched.said_of("line.agreed")


def test_a_machine_whose_kv_does_not_fit_is_rated_for_its_bus_with_a_warning(switched):
    network = switched.network
    assert (network.generators["low"].kv, network.motors["to_earth"].kv) == (None, None)
    assert math.isclose(network.generators["near"].kv, 13.2)
    for name in ("generator.low", "indmach012.to_earth", "load.misrated"):
        assert "does not fit its bus" in switched.said_of(name)
    assert not switched.said_of("generator.near")
