"""A feeder with laterals of one and two phases, small enough to work out by hand."""

from tests.builders import ALFE70, network, overcurrent, relay, scheme

WIRE = {**ALFE70, "faults_per_km_year": 0.1, "repair_h": 4}  # 0.3 faults a year on 3 km
PHASES = ("L1", "L2", "L3")


def phased(lines, sources="A", **more):
    """`lines` maps each name to its phases, or to None for all that reach it."""
    net = network(list(lines), sources, neutral="solid", conductor=WIRE, **more)
    for name, phases in lines.items():
        net["lines"][name] |= {"phases": phases} if phases else {}
    return net


def load(bus, phases=None, customers=10, **more):
    return {"bus": bus, "kw": 20, "customers": customers, "phases": phases, **more}


def fuse(line, size="40K"):
    return {"kind": "fuse", "line": line, "at": line[0], "type": size}


def with_laterals(**more):
    """AB has three phases and 3 km, BC has L3 and 6 km, and BD has L1 and L3 and 3 km."""
    net = phased({"AB": None, "BC": "L3", "BD": "L1-L3"}, **more)
    net["lines"]["BC"]["sections"][0]["km"] = 6
    return scheme({"R": relay("AB", overcurrent(0.6)), "FC": fuse("BC"), "FD": fuse("BD")}, net)
