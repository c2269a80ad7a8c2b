"""`faults`: the short-circuit currents at every bus of a network."""

import math
from typing import get_args

from feedersim.files.errors import input_error, suggest
from feedersim.grid.fault import Fault
from feedersim.grid.short_circuit import FaultTable, bus_faults
from feedersim.grid.short_circuit.flows import fault_flows
from feedersim.grid.short_circuit.method import MaxOrMin, Method, ShortCircuitMethod
from feedersim.grid.topology import Topology
from feedersim.loading.loader import Input, load_network
from feedersim.loading.phase_checks import why_not_there
from feedersim.model.fault_types import canonical_phases, largest_fault
from feedersim.model.network import Network


def faults(
    network: Input | Network,
    method: Method = "iec60909",
    case: MaxOrMin = "max",
    *,
    voltage_factor: float | None = None,
    bus: str | None = None,
    line: str | None = None,
    position: float | None = None,
    phases: str | None = None,
    resistance_ohm: float = 0,
) -> FaultTable:
    """Calculate the short-circuit currents at every bus, and those of one fault in every branch.

    The switches are in their normal positions.

    Args:
        network: The path of a network file, a mapping with the keys of such a file, or a `Network`.
        method: "iec60909", which is the default; "plain" to leave out the standard's correction
            factors; or "phase" for the network as it is, without loads, capacitor banks, motors or
            generators, and with each source at its own voltage.
        case: "max" for the maximum currents, which is the default, or "min" for the minimum ones.
        voltage_factor: The factor c, from 0.5 to 1.5. By default it is the standard's. With the
            method "phase" it multiplies the voltage of every source.
        bus: The bus of one fault for which to give the currents in every branch. By default
            there is none.
        line: The line of such a fault, in place of a bus. By default there is none.
        position: Where on the line it is, from 0 at `from` to 1 at `to`. The default is 0.5.
        phases: Its type, such as "L1-E". By default it joins all the phases that are there, or the
            only one to earth.
        resistance_ohm: Its resistance in each phase. The default is 0.

    Returns:
        The currents in kA and the short-circuit power in MVA at each bus.

    Raises:
        InputError: The network is not valid or cannot be solved, or an argument is not valid.
    """
    for name, value, choices in (("method", method, Method), ("case", case, MaxOrMin)):
        if value not in get_args(choices):
            raise input_error(
                name, f"'{value}' is not allowed; {suggest(value, get_args(choices))}"
            )
    if voltage_factor is not None and not 0.5 <= voltage_factor <= 1.5:
        message = f"{voltage_factor:g} cannot be used; give a factor from 0.5 to 1.5, such as 1.05"
        raise input_error("voltage_factor", message)
    loaded = load_network(network)
    calculation = ShortCircuitMethod(loaded, method, case, voltage_factor)
    fault = _chosen(calculation.topology, bus, line, position, phases, resistance_ohm)
    flows = fault_flows(calculation, fault) if fault else None
    return FaultTable(loaded.name, method, case, bus_faults(calculation), voltage_factor, flows)


def _chosen(
    topology: Topology,
    bus: str | None,
    line: str | None,
    position: float | None,
    phases: str | None,
    resistance_ohm: float,
) -> Fault | None:
    if bus is not None and line is not None:
        raise input_error("bus", "a fault is at a bus or on a line; give one of the two")
    if position is not None and (line is None or not 0 <= position <= 1):
        raise input_error("position", "it takes a line, and runs from 0 to 1")
    noun, place = ("bus", bus) if line is None else ("line", line)
    if place is None:
        if phases or resistance_ohm:
            key = "phases" if phases else "resistance_ohm"
            raise input_error(key, "it belongs to one fault; say at which bus or on which line")
        return None
    if place not in (known := topology.bus_vertex if line is None else topology.line_index):
        raise input_error(noun, f"there is no {noun} '{place}'; {suggest(place, known)}")
    if line is not None and not topology.network.lines[line].has_length:
        raise input_error(noun, f"'{line}' has no length; put the fault on one of its buses")
    if not (math.isfinite(resistance_ohm) and 0 <= resistance_ohm <= 1e12):
        raise input_error("resistance_ohm", f"{resistance_ohm:g} cannot be used; give ohms from 0")
    along = None if line is None else 0.5 if position is None else position
    fault = Fault(place, along, "", resistance_ohm)
    present = topology.poles[fault.vertex(topology)]
    try:
        fault = fault._replace(phases=canonical_phases(phases or largest_fault(present)))
    except ValueError as error:
        raise input_error("phases", str(error)) from None
    if reason := why_not_there(fault.phases, present, f"{noun} '{place}'"):
        raise input_error("phases", reason)
    if not fault.is_fed(topology, topology.normally_open):
        raise input_error(noun, f"'{place}' has no supply, so a fault there draws no current")
    return fault
