"""From the engine's circuit to a network and its devices."""

from pydantic import ValidationError

from feedersim.exchange.networks.network_builder import Item, NetworkBuilder
from feedersim.exchange.networks.opendss.autotransformers import restate_autotransformers
from feedersim.exchange.networks.opendss.circuit import ScriptCircuit
from feedersim.exchange.networks.opendss.conversion import UNFED, Conversion
from feedersim.exchange.networks.opendss.devices import PROTECTION, devices_of
from feedersim.exchange.networks.opendss.lines import LineConverter
from feedersim.exchange.networks.opendss.neutrals import CONDUCTING
from feedersim.exchange.networks.opendss.shunts import add_shunts
from feedersim.exchange.networks.opendss.sources import (
    MACHINES,
    add_machines,
    add_sources,
    set_angles,
)
from feedersim.exchange.networks.opendss.switches import Switches
from feedersim.exchange.networks.opendss.transformers import add_transformers
from feedersim.exchange.networks.opendss.wiring import WOUND
from feedersim.files.errors import input_error
from feedersim.model.network import Network
from feedersim.model.network.phasing import Phasing

_CONVERTED = (*CONDUCTING, *WOUND, *MACHINES, *PROTECTION, "vsource", "load", "swtcontrol")
_DATA = ("linecode", "tcc_curve")
_WHY_LEFT_OUT = {
    "regcontrol": "taps stay as the script leaves them",
    "capcontrol": "capacitors stay as the script leaves them",
    "fault": "faults belong in a scenario",
    **dict.fromkeys(("monitor", "energymeter", "sensor"), "it only records"),
}


def convert(circuit: ScriptCircuit, builder: NetworkBuilder) -> dict[str, Item]:
    """Fill the builder, and give the devices."""
    restate_autotransformers(circuit)
    conversion = Conversion(circuit, builder)
    builder.data |= {"name": circuit.name, "frequency_hz": circuit.frequency_hz}
    add_sources(conversion)
    if not builder.data["sources"]:
        raise input_error(circuit.master, "the script leaves no voltage source in service")
    _add_buses(conversion)
    LineConverter(conversion).add_all()
    add_transformers(conversion)
    builder.drop_islands()
    switches = Switches(conversion)
    add_machines(conversion)
    if branches := _model_of_branches(builder):
        add_shunts(conversion, Phasing(branches))
    switches.add_all()
    devices = devices_of(conversion, switches)
    if len(builder.data["sources"]) > 1 and (branches := _model_of_branches(builder)):
        set_angles(conversion, branches)
    for kind in sorted(circuit.by_kind.keys() - {*_CONVERTED, *_DATA}):
        for element in circuit.by_kind[kind]:
            conversion.leave_out(element, _WHY_LEFT_OUT.get(kind, "it has no equivalent"))
    conversion.give_warnings()
    return devices


def _add_buses(conversion: Conversion) -> None:
    builder, wiring = conversion.builder, conversion.wiring
    for bus, base_kv in conversion.circuit.base_kv.items():
        if not (poles := wiring.poles.get(bus)):
            is_earthing = bus in wiring.neutrals.earthing_buses
            builder.leave_out("buses", bus, "it is part of an earthing" if is_earthing else UNFED)
            continue
        x, y = conversion.circuit.places.get(bus, (None, None))
        builder.add("buses", bus, {"kv": wiring.kv[bus], "x": x, "y": y})
        if not base_kv:
            text = "the rating of what feeds it, as the script gives no voltage base"
            builder.note_assumption("buses", bus, "kv", text)
        if any(node != pole + 1 for node, pole in poles.items()):
            text = "named after the wires that feed it, and not after the numbers of its nodes"
            builder.note_assumption("buses", bus, "phases", text)


def _model_of_branches(builder: NetworkBuilder) -> Network | None:
    """None if they have an error, which loading will report with its place in the script."""
    tables = ("buses", "transformers", "lines", "regulators", "series_impedances", "switches")
    try:
        return Network.model_validate({x: builder.data[x] for x in ("format", "sources", *tables)})
    except ValidationError:
        return None
