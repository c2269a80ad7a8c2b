"""A substation and a feeder with one of every kind of element."""

from tests.builders import overcurrent, relay, scheme
from tests.studies.laterals import PHASES, fuse, load, phased

PLACES = {"Grid": (0, 0), "A": (1, 0), "B": (3, 0), "C": (4, 0), "D": (4, 1), "E": (4, -1)}
PLACES |= {"Ar": (1, 0), "F": (5, 0), "Aux": (0.6, -1)}


def mixed_plant(mapped=False):
    net = phased({"BC": None, "CD": "L3", "CE": "L1-L3", "CF": None})
    net["buses"] |= {bus: {"kv": 20} for bus in ("A", "Ar")}
    net["buses"] |= {"Grid": {"kv": 110}, "Aux": {"kv": 10}, "House": {"kv": 0.24}}
    net["sources"] = {"grid": {"bus": "Grid", "sk_mva": 2500}}
    third = {"bus": "Aux", "kv": 10, "uk_hv_percent": 18, "uk_lv_percent": 7}
    main = {"hv": "Grid", "lv": "A", "mva": 20, "hv_kv": 110, "lv_kv": 20, "uk_percent": 11}
    pole = {"hv": "D", "lv": "House", "mva": 0.05, "hv_kv": 11.547, "lv_kv": 0.24, "uk_percent": 2}
    net["transformers"] = {
        "Main": {**main, "vector_group": "YNyn0d5", "tertiary": third},
        "Pole": {**pole, "hv_phases": "L3", "lv_phases": "L1-L2", "centre_tapped": True},
    }
    net["regulators"] = {f"Reg{p[1]}": {"from": "A", "to": "Ar", "phases": p} for p in PHASES}
    net["series_impedances"] = {"Reactor": {"from": "Ar", "to": "B", "x_ohm": 1}}
    net["capacitors"] = {"Bank": {"bus": "F", "kvar": 300}}
    net["motors"] = {"Pump": {"bus": "Aux", "mva": 0.5}}
    net["generators"] = {"Mill": {"kind": "induction", "bus": "F", "mva": 0.1}}
    net["loads"] = {"House": load("House"), "E1": load("E", "L1"), "E3": load("E", "L3")}
    for bus, (x, y) in PLACES.items() if mapped else ():
        net["buses"][bus] |= {"x": x, "y": y}
    return scheme({"R": relay("BC", overcurrent(0.6)), "FD": fuse("CD"), "FE": fuse("CE")}, net)
