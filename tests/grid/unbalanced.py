"""One feeder with every kind of unbalanced element, written twice: for us and for OpenDSS."""

import copy
import math

import numpy as np
import opendssdirect as dss

R3 = [[0.215], [0.097, 0.21], [0.098, 0.095, 0.212]]
X3 = [[0.633], [0.312, 0.651], [0.263, 0.239, 0.643]]
C3 = [[10.4], [-3.3, 9.8], [-2.1, -1.2, 9.3]]
R2, X2, C2 = [[0.82], [0.13, 0.83]], [[0.84], [0.29, 0.85]], [[7.7], [-1.5, 7.6]]
PHASE_KV = 12.47 / math.sqrt(3)


def _matrices(r, x, c):
    return {"r_matrix_ohm_per_km": r, "x_matrix_ohm_per_km": x, "c_matrix_nf_per_km": c}


def _line(first, second, conductor, km, phases=None):
    line = {"from": first, "to": second, "sections": [{"conductor": conductor, "km": km}]}
    return line | ({"phases": phases} if phases else {})


def _unit(hv, lv, hv_phases, lv_phases, hv_kv, lv_kv, kva):
    plate = {"uk_percent": math.hypot(1.2, 1.7), "ur_percent": 1.2, "mva": kva / 1000}
    wound = {"hv_phases": hv_phases, "lv_phases": lv_phases, "hv_kv": hv_kv, "lv_kv": lv_kv}
    return {"hv": hv, "lv": lv, **plate, **wound}


_DATA = {
    "format": 1,
    "frequency_hz": 60,
    "buses": {
        "hv": {"kv": 69},
        "third": {"kv": 4.16},
        **{bus: {"kv": 12.47} for bus in ("sub", "reg", "a", "a2", "b", "c", "d", "e", "f")},
        **{bus: {"kv": 0.24} for bus in ("house", "shop")},
        **{bus: {"kv": 0.48} for bus in ("pump", "mill")},
    },
    "sources": {"grid": {"bus": "hv", "sk_mva": 1100, "r_to_x": 0, "voltage_pu": 1.03}},
    "transformers": {
        "main": {
            **{"hv": "hv", "lv": "sub", "mva": 10, "hv_kv": 69, "lv_kv": 12.47, "uk_percent": 8},
            **{"vector_group": "YNyn0d1", "lv_tap_pu": 1.025, "lv_neutral": {"x_ohm": 0.4}},
            "tertiary": {"bus": "third", "kv": 4.16, "uk_hv_percent": 14, "uk_lv_percent": 5},
        },
        "house": _unit("d", "house", "L3", "L1-L2", 7.2, 0.24, 25) | {"centre_tapped": True},
        "shop": _unit("c", "shop", "L1-L3", "L1-L2", 12.47, 0.24, 50) | {"centre_tapped": True},
        # Open delta to open delta, and open star to open delta.
        "pump 1": _unit("b", "pump", "L1-L2", "L1-L2", 12.47, 0.48, 75),
        "pump 2": _unit("b", "pump", "L2-L3", "L2-L3", 12.47, 0.48, 50),
        "mill 1": _unit("c", "mill", "L3", "L1-L2", 7.2, 0.48, 75),
        "mill 2": _unit("c", "mill", "L1", "L2-L3", 7.2, 0.48, 75),
    },
    "regulators": {
        "star": {"from": "sub", "to": "reg", "taps_pu": [1.05, 1.0125, 0.98], "x_ohm": 0.02},
        "open": {"from": "b", "to": "e", "common": "L2", "taps_pu": [1.06, 1.02]},
    },
    "series_impedances": {"choke": {"from": "a", "to": "a2", "r_ohm": 0.05, "x_ohm": 0.9}},
    "switches": {"coupler": {"from": "e", "to": "f"}},
    "conductors": {
        "three": _matrices(R3, X3, C3),
        "two": _matrices(R2, X2, C2),
        "one": _matrices([[0.83]], [[0.84]], [[7.5]]),
    },
    "lines": {
        "trunk": _line("reg", "a", "three", 3),
        "turned": _line("a2", "b", "three", 2, "L2-L3-L1"),
        "pair": _line("a", "c", "two", 1.5, "L3-L1"),
        "spur": _line("c", "d", "one", 2, "L3"),
    },
    "loads": {
        "star": {"bus": "a", "kw": 900, "kvar": 300, "connection": "to_neutral", "customers": 90},
        "across": {"bus": "b", "kw": 200, "kvar": 80, "phases": "L2-L3", "customers": 20},
        "single": {"bus": "d", "kw": 150, "kvar": 60, "customers": 15},
        "first": {"bus": "c", "kw": 70, "phases": "L1", "customers": 7},
        "leg": {"bus": "house", "kw": 6, "phases": "L1", "customers": 1},
        "cooker": {"bus": "house", "kw": 9, "customers": 1},
        "pump": {"bus": "pump", "kw": 60, "kvar": 25},
        "mill": {"bus": "mill", "kw": 80, "kvar": 25},
        "end": {"bus": "f", "kw": 400, "kvar": 100},
        "works": {"bus": "third", "kw": 500, "kvar": 100},
    },
    "capacitors": {
        "bank": {"bus": "b", "kvar": 600, "connection": "to_neutral"},
        "can": {"bus": "d", "kvar": 50},
    },
}


def feeder():
    return copy.deepcopy(_DATA)


def _code(name, r, x, c):
    r, x, c = ("|".join(" ".join(map(str, row)) for row in rows) for rows in (r, x, c))
    size = r.count("|") + 1
    return f"new linecode.{name} nphases={size} units=km rmatrix=[{r}] xmatrix=[{x}] cmatrix=[{c}]"


_ONE = "phases=1 ppm_antifloat=0"
_TWO = f"{_ONE} windings=2 xhl=1.7 %rs=[0.6 0.6]"
# Kersting's interlaced winding: half of R and 0.8 of X in the primary, and R and 0.4 X in each leg.
_TAPPED = f"{_ONE} windings=3 xhl=2.04 xht=2.04 xlt=1.36 %rs=[0.6 1.2 1.2]"
_IDEAL = f"{_ONE} windings=2 xhl=1e-5 %rs=[0 0] kvas=[1e4 1e4]"
_PLANT = f"""
clear
set defaultbasefrequency=60
new circuit.test bus1=hv basekv=69 pu=1.03 z1=[0 {69**2 / 1000}] z0=[0 {69**2 / 1000}]
new transformer.main windings=3 buses=[hv sub.1.2.3.4 third] conns=[wye wye delta] ppm_antifloat=0
~ kvs=[69 12.47 4.16] kvas=[1e4 1e4 1e4] xhl=8 xht=14 xlt=5 %rs=[0 0 0] taps=[1 1.025 1]
new reactor.star phases=1 bus1=sub.4 r=0 x=0.4
new transformer.r1 {_IDEAL} buses=[sub.1 raised.1] kvs=[7.2 7.2] taps=[1 1.05]
new transformer.r2 {_IDEAL} buses=[sub.2 raised.2] kvs=[7.2 7.2] taps=[1 1.0125]
new transformer.r3 {_IDEAL} buses=[sub.3 raised.3] kvs=[7.2 7.2] taps=[1 0.98]
new reactor.regulator bus1=raised bus2=reg r=0 x=0.02
new transformer.o1 {_IDEAL} buses=[b.1.2 e.1.2] kvs=[12.47 12.47] taps=[1 1.06]
new transformer.o2 {_IDEAL} buses=[b.3.2 e.3.2] kvs=[12.47 12.47] taps=[1 1.02]
new reactor.jumper phases=1 bus1=b.2 bus2=e.2 r=1e-5 x=0
new reactor.coupler bus1=e bus2=f r=1e-5 x=0
new reactor.choke bus1=a bus2=a2 r=0.05 x=0.9
{_code("three", R3, X3, C3)}
{_code("two", R2, X2, C2)}
{_code("one", [[0.83]], [[0.84]], [[7.5]])}
new line.trunk bus1=reg bus2=a linecode=three length=3 units=km
new line.turned bus1=a2.2.3.1 bus2=b.2.3.1 linecode=three length=2 units=km
new line.pair bus1=a.3.1 bus2=c.3.1 linecode=two length=1.5 units=km
new line.spur bus1=c.3 bus2=d.3 linecode=one length=2 units=km
new transformer.house {_TAPPED} buses=[d.3 house.1.0 house.0.2] kvs=[7.2 .12 .12] kvas=[25 25 25]
new transformer.shop {_TAPPED} buses=[c.1.3 shop.1.0 shop.0.2] kvs=[12.47 .12 .12] kvas=[50 50 50]
new transformer.pump1 {_TWO} buses=[b.1.2 pump.1.2] kvs=[12.47 0.48] kvas=[75 75]
new transformer.pump2 {_TWO} buses=[b.2.3 pump.2.3] kvs=[12.47 0.48] kvas=[50 50]
new transformer.mill1 {_TWO} buses=[c.3 mill.1.2] kvs=[7.2 0.48] kvas=[75 75]
new transformer.mill2 {_TWO} buses=[c.1 mill.2.3] kvs=[7.2 0.48] kvas=[75 75]
new reactor.insulation1 bus1=pump r=1e7 x=0
new reactor.insulation2 bus1=mill r=1e7 x=0
new reactor.insulation3 bus1=third r=1e7 x=0
"""
_LOADS = f"""
new load.star bus1=a kv=12.47 kw=900 kvar=300
new load.across bus1=b.2.3 phases=1 conn=delta kv=12.47 kw=200 kvar=80
new load.single bus1=d.3 phases=1 kv={PHASE_KV} kw=150 kvar=60
new load.first bus1=c.1 phases=1 kv={PHASE_KV} kw=70 kvar=0
new load.leg bus1=house.1 phases=1 kv=0.12 kw=6 kvar=0
new load.cooker bus1=house.1.2 phases=1 conn=delta kv=0.24 kw=9 kvar=0
new load.pump bus1=pump conn=delta kv=0.48 kw=60 kvar=25
new load.mill bus1=mill conn=delta kv=0.48 kw=80 kvar=25
new load.end bus1=f conn=delta kv=12.47 kw=400 kvar=100
new load.works bus1=third conn=delta kv=4.16 kw=500 kvar=100
new capacitor.bank bus1=b kv=12.47 kvar=600
new capacitor.can bus1=d.3 phases=1 kv={PHASE_KV} kvar=50
"""


def solve(bus=None, phases="", ohm=1e-7, loads=True, more=""):
    """The fault's current in each of its phases."""
    numbers = [name[1] for name in phases.split("-") if name.startswith("L")]
    common = f"common.{0 if phases.endswith('E') else 1}"
    faults = [f"new fault.f{n} phases=1 bus1={bus}.{n} bus2={common} r={ohm}" for n in numbers]
    ending = [more, *faults, "set loadmodel=admittance controlmode=off", "solve mode=direct"]
    dss.Text.Commands(_PLANT + _LOADS * loads + "\n".join(ending))
    return np.array([currents(f"fault.f{n}")[0] for n in numbers])


def currents(element):
    assert dss.Circuit.SetActiveElement(element) >= 0
    return np.array(dss.CktElement.Currents()).view(complex)


def voltages(bus):
    assert dss.Circuit.SetActiveBus(bus) >= 0
    by_node = dict(zip(dss.Bus.Nodes(), np.array(dss.Bus.Voltages()).view(complex), strict=True))
    return np.array([by_node.get(phase, 0) for phase in (1, 2, 3)])
