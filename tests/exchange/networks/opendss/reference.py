"""OpenDSS's own answers, from the user's files as they are and with none of the importer's code."""

import warnings
from itertools import combinations

import numpy as np
import pytest

import feedersim
from feedersim.grid.meters import Meter
from feedersim.grid.solver import Solver
from feedersim.grid.topology import Topology

dss = pytest.importorskip("opendssdirect")

SOLID_OHM = 1e-8
# Where nothing is earthed, each program has only its own stand-in for insulation.
LEAKAGE_KA = 1e-5
NOT_IN_A_FAULT_STUDY = ("load", "generator", "indmach012", "pvsystem", "storage", "fault")


def imported(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", feedersim.InputWarning)
        return feedersim.import_network(path, **options)


def left_out(result):
    """The reasons, by "table key name"."""
    return {
        " ".join(filter(None, (note.table, note.key, name))): note.text
        for note in result.left_out
        for name in note.names
    }


def command(*lines):
    for line in lines:
        dss.Text.Command(line)


def load(path):
    dss.Basic.AllowChangeDir(False)
    dss.Basic.AllowEditor(False)
    command("clear", "set defaultbasefrequency=60", f'redirect "{path}"', "makebuslist")


def prepare_for_faults(path):
    load(path)
    command("set controlmode=off", *(f"disable {kind}.*" for kind in NOT_IN_A_FAULT_STUDY))
    for name in dss.Capacitors.AllNames():
        dss.Circuit.SetActiveElement(f"capacitor.{name}")
        if len({bus.partition(".")[0] for bus in dss.CktElement.BusNames()}) == 1:
            dss.CktElement.Enabled(False)
    command(*(f"new fault.probe{n} phases={n} r={SOLID_OHM} enabled=no" for n in (1, 2)))


def largest_ka(bus, nodes, far_node):
    """With a Fault object from each of the nodes to the far one."""
    name, near = f"fault.probe{len(nodes)}", ".".join(map(str, nodes))
    far = f".{far_node}" * len(nodes)
    command(f'edit {name} bus1="{bus}.{near}" bus2="{bus}{far}" enabled=yes')
    dss.Solution.SolveDirect()
    dss.Circuit.SetActiveElement(name)
    currents_a = np.array(dss.CktElement.Currents()).view(complex)[: len(nodes)]
    command(f"disable {name}")
    return max(*abs(currents_a), abs(currents_a.sum()) if far_node else 0) / 1000


def fault_currents_ka(bus):
    dss.Circuit.SetActiveBus(bus)
    nodes = sorted(node for node in dss.Bus.Nodes() if node <= 3)
    pairs = list(combinations(nodes, 2))
    return {
        "ik1_ka": max(largest_ka(bus, [node], 0) for node in nodes),
        "ik2_ka": max((largest_ka(bus, pair[:1], pair[1]) for pair in pairs), default=None),
        "ik2e_ka": max((largest_ka(bus, pair, 0) for pair in pairs), default=None),
        "ik3_ka": largest_ka(bus, nodes[:2], nodes[2]) if len(nodes) == 3 else None,
    }


def fault_deviations(path, network, buses):
    """For each bus and type of fault that it can have."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", feedersim.InputWarning)
        table = feedersim.faults(network, method="phase").buses
    prepare_for_faults(path)
    found = {}
    for bus in buses:
        for key, expected_ka in fault_currents_ka(bus).items():
            ours_ka = getattr(table[bus], key)
            assert (ours_ka is None) == (expected_ka is None), (bus, key)
            if expected_ka is not None and max(ours_ka, expected_ka) > LEAKAGE_KA:
                found[bus, key] = abs(ours_ka / expected_ka - 1)
    return found


def unfaulted_deviations(path, network, lines, *changes):
    """Of the phasors of voltage at each bus, and of current in these lines, by the largest."""
    load(path)
    command("set controlmode=off loadmodel=admittance", "disable fault.*", *changes)
    dss.Solution.SolveDirect()
    buses = [bus for bus in dss.Circuit.AllBusNames() if bus in network.buses]
    meters = [*map(Meter, buses), *(Meter(network.lines[x].from_bus, x) for x in lines)]
    topology = Topology(network)
    readings = Solver(topology, meters).read(topology.normally_open)
    found = {}
    for bus, row in zip(buses, readings, strict=False):
        dss.Circuit.SetActiveBus(bus)
        volts = zip(dss.Bus.Nodes(), np.array(dss.Bus.Voltages()).view(complex), strict=True)
        found["voltage", bus] = _deviation(row[:3], volts)
    for line, row in zip(lines, readings[len(buses) :], strict=True):
        dss.Circuit.SetActiveElement(f"line.{line}")
        nodes = dss.CktElement.NodeOrder()[: dss.CktElement.NumConductors()]
        currents = zip(nodes, np.array(dss.CktElement.Currents()).view(complex), strict=False)
        found["current", line] = _deviation(row[3:], currents)
    return found


def _deviation(ours, by_node):
    expected = {node - 1: value for node, value in by_node if 1 <= node <= 3}
    difference = ours[list(expected)] - list(expected.values())
    return abs(difference).max() / max(map(abs, expected.values()))


def worst(deviations):
    where = max(deviations, key=deviations.get)
    return deviations[where], where
