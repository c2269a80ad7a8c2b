"""The ways in which scripts write their elements. Each case hangs on a bus of one circuit."""

import math

import pytest

import feedersim
from tests.exchange.networks.opendss import reference

# It has no voltage bases.
HEAD = """
set defaultbasefrequency=50
new circuit.cases basekv=20 pu=1.03 angle=15 bus1=a r1=0.2 x1=1.5 r0=0.9 x0=3
new linecode.three nphases=3 units=km rmatrix=[.4|.1 .5|.12 .09 .6] xmatrix=[.9|.4 .8|.3 .35 .85]
~ cmatrix=[10|-2 11|-1 -3 12]
new linecode.four nphases=4 units=km rmatrix=[.4|.05 .5|.05 .05 .6|.05 .05 .05 .9]
~ xmatrix=[.9|.4 .8|.3 .35 .85|.42 .37 .33 .95]
new linecode.one nphases=1 units=mi rmatrix=[1.3] xmatrix=[1.4]
new xfmrcode.star kvs=[20 0.4] kvas=[630 630] xhl=6 %rs=[.5 .6]
new xfmrcode.pole phases=1 kvs=[11.547 0.23] kvas=[50 50] xhl=2 %rs=[.5 .6]
"""
# By the bus at which faults are compared.
EXACT = {
    "rolled": "new line.rolled a.3.1.2 rolled.1.2.3 three 2000 units=m",
    "relabelled": """new line.r1 a.2 r1 one 1
        new transformer.relabelled xfmrcode=pole buses=[r1.1 relabelled.1]""",
    "reduced": "new line.reduced a.1.2.3.0 reduced.1.2.3.0 four 3",
    "insulated": """new line.i1 a.1.2.3.0 i1.1.2.3.4 four 1
        new line.insulated i1.1.2.3.4 insulated.1.2.3.4 four 2""",
    "two_of_four": """new line.t1 a.1.3 t1.1.3 phases=2 r1=.3 x1=.4 r0=.6 x0=1.2 units=km
        new line.two_of_four t1.1.2.3.0 two_of_four.1.2.3.0 four 3""",
    "backwards": "new line.backwards backwards a three 2",
    "reactor": "new reactor.reactor a reactor z1=[0.1 2] z0=[0.3 5]",
    "matrix_reactor": """new reactor.matrix a matrix_reactor rmatrix=[1|0 2|0 0 3]
        ~ xmatrix=[3|1 4|1 1 5]""",
    "compensated": """new line.c1 a c1 three 10
        new capacitor.series c1 compensated cuf=2000""",
    "lagging": "new transformer.lagging xfmrcode=star buses=[a lagging] conns=[delta wye]",
    "leading": """new transformer.leading xfmrcode=star buses=[a leading] conns=[delta wye]
        ~ leadlag=euro taps=[0.975 1.05]""",
    "turned": "new transformer.turned xfmrcode=star buses=[a turned.2.3.1] conns=[delta wye]",
    "resistor": """new transformer.resistor xfmrcode=star buses=[a resistor.1.2.3.4]
        ~ conns=[delta wye] wdg=2 rneut=0.05 xneut=0.02""",
    "coil": """new transformer.coil xfmrcode=star buses=[a coil.1.2.3.4] conns=[delta wye]
        new reactor.coil phases=1 bus1=coil.4 bus2=coil.0 r=0.01 x=0.3""",
    "chain": """new transformer.chain xfmrcode=star buses=[a chain.1.2.3.4] conns=[delta wye]
        new reactor.n1 phases=1 bus1=chain.4 bus2=chain.5 r=0.2 x=0
        new reactor.n2 phases=1 bus1=chain.5 bus2=pit r=0 x=0.3
        new reactor.n3 phases=1 bus1=pit r=0.1 x=0""",
    "idle_resistor": """new transformer.idle xfmrcode=star buses=[a idle_resistor]
        ~ conns=[delta wye] wdg=2 rneut=10""",
    "lone_star": """new transformer.lone xfmrcode=star buses=[a.1.2.3.4 lone_star] ppm=0
        new line.ls lone_star ls r1=.1 x1=.1 r0=.2 x0=.3 c1=0 c0=0
        new reactor.earthing bus1=ls z1=[0 1e5] z0=[0.1 0.5]""",
    "step_up": """new transformer.up buses=[a step_up] conns=[delta wye] kvs=[20 110]
        ~ kvas=[9000 4000] xhl=10 %rs=[.3 .7]""",
    "third": """new transformer.three windings=3 buses=[second a third] conns=[delta wye wye]
        ~ kvs=[6 20 10] kvas=[2000 5000 4000] xhl=4 xht=3 xlt=5 %rs=[.2 .3 .4] taps=[1 1 1.02]
        new line.s1 second s1 r1=.1 x1=.1 c1=300 c0=300 length=9""",
    "auto": """new autotrans.auto buses=[a auto] kvs=[20 10] kvas=[5000 5000] xhx=4 %rs=[.2 .3]""",
    "split": """new transformer.split phases=1 windings=3 buses=[a.2.3 split.1.0 split.0.2]
        ~ kvs=[20 .12 .12] kvas=[25 25 25] %rs=[.6 1.2 1.2] xhl=2.04 xht=2.04 xlt=1.36""",
    "open_delta": """new transformer.light phases=1 windings=3 kvs=[11.547 .12 .12] kvas=[25 25 25]
        ~ buses=[a.1.0 open_delta.1.0 open_delta.0.2] %rs=[.6 1.2 1.2] xhl=2.04 xht=2.04 xlt=1.36
        new transformer.power phases=1 buses=[a.0.3 open_delta.1.3] kvs=[11.547 .24] kvas=[10 10]
        ~ xhl=1.4""",
    "misrated": """new transformer.misrated phases=1 buses=[a.3 misrated.3] kvs=[20 0.4]
        ~ kvas=[50 50] xhl=2""",
    "regulated": """new transformer.regulated buses=[regulated a] kvs=[20 20] kvas=[9000 9000]
        ~ xhl=1 taps=[1.08 0.98]""",
    "isolating": """new transformer.isolating buses=[a isolating] conns=[delta wye] kvs=[20 20]
        ~ kvas=[9000 9000] xhl=1""",
    "second_source": """new transformer.g buses=[a second_source] conns=[delta wye] kvs=[20 6]
        ~ kvas=[3000 3000] xhl=6
        new vsource.g bus1=second_source basekv=6.3 pu=0.98 angle=-10 mvasc3=20 mvasc1=15""",
}
SHUNTS = """
new line.shunts a s three 8
new load.star bus1=s kv=20 xfkva=1000 kw=900 kvar=300 model=2 numcust=40
new load.floating bus1=s.1.2.3.4 kv=20 kw=300 pf=-0.9 model=2
new load.two phases=2 bus1=s.1.3 kv=20 kw=200 model=2
new load.vee phases=2 bus1=s.1.2.3 conn=delta kv=20 kw=500 model=2
new load.across phases=1 bus1=s.3.1 kv=22 kw=400 model=2
new capacitor.steps bus1=s kv=24 numsteps=3 kvar=[300 300 600] states=[1 0 1]
new capacitor.ungrounded bus1=s bus2=s.4.4.4 kv=20 kvar=450
new capacitor.delta bus1=s conn=delta kv=20 kvar=150
new capacitor.single bus1=s.2 phases=1 kv=11.547 kvar=100
new reactor.shunt bus1=s kv=20 kvar=250
set loadmult=0.8
"""
OTHERS = """
new circuit.others basekv=12.47 bus1=a
new linecode.rated r1=.1 x1=.3 units=mi faultrate=0.2 pctperm=50 repair=5 normamps=250
new linecode.four nphases=4 units=km
new line.coded a b rated 5280 units=ft
new line.own b c rated 2 units=km faultrate=0.3 pctperm=100 repair=7
new line.plain c d length=2 r1=.1 x1=.2
new line.opened d a switch=y
new line.controlled c a switch=y
new line.disabled b d rated enabled=no
new line.nowhere d beyond enabled=no
new line.island x y
new line.broken d e rated
new line.crossed a.1.2.3 b.2.1.3 rated
new line.wire a.1.2.3.4 w.1.2.3.4 four
new reactor.rod_a phases=1 bus1=a.4 r=10 x=0
new reactor.rod_w phases=1 bus1=w.4 r=10 x=0
new swtcontrol.control switchedobj=line.controlled switchedterm=2 action=open
open line.opened 2
open line.broken 1 2
new transformer.spare buses=[a spare] kvs=[12.47 4.16] xhl=6
open transformer.spare 1
new transformer.corner buses=[a corner.1.2.0] conns=[delta delta] kvs=[12.47 .48]
new transformer.lame buses=[a.1.2.7 lame] conns=[wye delta] kvs=[12.47 .48]
new transformer.tt buses=[a tt.1.2.3.4] conns=[delta wye] kvs=[12.47 .4] wdg=2 rneut=15
new load.house bus1=tt.1.4 phases=1 kv=.23
new load.stranded bus1=y
new load.negative bus1=b kw=-5
new load.half bus1=e kv=12.47 kw=30
new capacitor.off bus1=b states=[0]
new generator.machine bus1=b kv=12.47 kw=800 kva=1000 xdpp=0.15 xrdp=10 conn=delta
new generator.limited bus1=b kv=12.47 kw=100 kva=100 model=7
new pvsystem.field bus1=c kva=500 pmpp=400 irradiance=0.5
new pvsystem.roof bus1=c.1 phases=1 kv=7.2
new indmach012.wind bus1=d kv=12.47 kw=-900 kva=1000 purs=0 purr=0 puxs=.1 puxr=.1 puxm=1e6
new isource.injection bus1=b amps=1
"""


def _imported(folders, text):
    path = folders.mktemp("case") / "case.dss"
    path.write_text(text)
    return path, reference.imported(path)


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    return _imported(tmp_path_factory, HEAD + "\n".join(EXACT.values()) + SHUNTS)


@pytest.fixture(scope="module")
def others(tmp_path_factory):
    return _imported(tmp_path_factory, OTHERS)[1]


@pytest.fixture(scope="module")
def fault_deviations(cases, tmp_path_factory):
    path, result = cases
    without_shunt = tmp_path_factory.mktemp("case") / "case.dss"
    without_shunt.write_text(f'redirect "{path}"\ndisable reactor.shunt')  # it becomes a load
    buses = [*EXACT.keys() - {"two_of_four"}, "a", "second"]
    return reference.fault_deviations(without_shunt, result.network, buses)


@pytest.mark.parametrize("bus", [*sorted(EXACT.keys() - {"two_of_four"}), "a", "second"])
def test_faults_draw_what_they_do_in_opendss(bus, fault_deviations):
    deviation, where = reference.worst({k: v for k, v in fault_deviations.items() if k[0] == bus})
    assert deviation < 0.001, where


def test_a_wire_that_no_source_feeds_is_trimmed(cases):
    path, result = cases
    assert result.network.lines["two_of_four"].phases == "L1-L3"
    assert "line phases two_of_four" in reference.left_out(result)
    reference.prepare_for_faults(path)
    reference.command("disable reactor.shunt")
    ours = feedersim.faults(result.network, method="phase").buses["two_of_four"]
    assert ours.ik2_ka == pytest.approx(reference.largest_ka("two_of_four", [1], 3), rel=0.001)


def test_every_connection_of_a_shunt_and_every_phase_shift_gives_the_state_of_opendss(cases):
    path, result = cases
    deviations = reference.unfaulted_deviations(path, result.network, ["shunts"])
    # In OpenDSS these have a node that is not numbered like its phase, or that nothing feeds.
    renamed = ("rolled", "r1", "t1", "two_of_four")
    kept = {key: value for key, value in deviations.items() if key[1] not in renamed}
    deviation, where = reference.worst(kept)
    assert deviation < 0.001, where


def test_windings_get_their_vector_groups(cases):
    units = cases[1].network.transformers
    names = ("lagging", "leading", "turned", "lone", "up", "three", "auto")
    assert [units[name].vector_group for name in names] == [
        "Dyn1",
        "Dyn11",
        "Dyn9",
        "Yy0",
        "YNd1",
        "YNd1yn0",
        "YNa0",
    ]
    assert set(cases[1].network.regulators) == {"regulated"}


def test_voltages_follow_the_ratings_where_there_are_no_bases(cases):
    buses = cases[1].network.buses
    assert [buses[name].kv for name in ("a", "lagging", "step_up", "split")] == [20, 0.4, 110, 0.24]
    assert buses["misrated"].kv == pytest.approx(0.4)


def test_customers_and_fault_rates_come_along(cases, others):
    load = cases[1].network.loads["star"]
    assert (load.customers, load.transformer_kva, load.kw) == (40, 1000, 0.8 * 900)
    network = others.network
    coded, own, plain = (
        network.conductors[network.lines[name].sections[0].conductor]
        for name in ("coded", "own", "plain")
    )
    assert coded.faults_per_km_year * network.lines["coded"].km == pytest.approx(0.2 * 0.5)
    assert (coded.repair_h, coded.rating_a) == (5, 250)
    assert (own.faults_per_km_year, own.repair_h) == (0.3, 7)
    assert "faults_per_km_year" in plain.assumed
    assert plain.rating_a is None


def test_what_the_script_leaves_to_defaults_is_marked_as_assumed(others):
    assert "sk_mva" in others.network.sources["source"].assumed
    assert others.network.lines["plain"].sections[0].assumed == ("km",)


def test_open_and_disabled_branches_are_normally_open_switches(others):
    switches = others.network.switches
    assert {name: each.at for name, each in switches.items() if each.normally_open} == {
        "opened": "a",
        "controlled": "a",
        "disabled": "b",
        "spare_terminal_1": "a",
    }


def test_generators_keep_their_kind_and_their_impedance(others):
    units = others.network.generators
    assert {name: (each.kind, each.output_kw) for name, each in units.items()} == {
        "machine": ("synchronous", 800),
        "limited": ("inverter", 100),
        "field": ("inverter", 200),
        "wind": ("induction", 900),
    }
    assert (units["machine"].xd_percent, units["machine"].r_to_x) == (15, 0.1)
    assert math.isclose(units["wind"].locked_rotor_pu, 1 / (0.1 + 0.1), rel_tol=1e-5)


@pytest.mark.parametrize(
    ("what", "why"),
    [
        ("line nowhere", "disables"),
        ("line island", "no path to a source"),
        ("load stranded", "no path to a source"),
        ("line phases broken", "open"),
        ("load phases half", "no source feeds"),
        ("line crossed", "different phases"),
        ("line neutral wire wire", "changes earth-fault currents"),
        ("transformer corner", "corner"),
        ("transformer lame", "one of its phases"),
        ("load neutral house", "returns by the earthing impedance"),
        ("load negative", "negative"),
        ("capacitor off", "switched off"),
        ("pvsystem roof", "three-phase"),
        ("isource injection", "no equivalent"),
        ("line temporary faults coded", "permanent"),
    ],
)
def test_what_has_no_equivalent_is_listed_with_the_reason(what, why, others):
    assert why in reference.left_out(others)[what]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("new circuit.a phases=1", "is not a source of three phases"),
        ("new circuit.a frequency=50", "Set DefaultBaseFrequency=50"),
    ],
)
def test_a_source_that_cannot_be_expressed_is_an_error_at_its_line(line, message, write):
    with pytest.raises(feedersim.InputError, match=f"master.dss:2: vsource.source .*{message}"):
        feedersim.import_network(write(f"clear\n{line}"))
