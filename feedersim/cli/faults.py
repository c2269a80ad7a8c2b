"""`feedersim faults`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import feedersim
from feedersim.cli.options import AsJson
from feedersim.cli.output import show_json, show_line, show_table

if TYPE_CHECKING:
    from feedersim.grid.short_circuit.flows import ByPhase, FaultFlows

_ONE_FAULT = "One fault in every branch"
_COLUMNS = {
    "ik3_ka": ("Ik3 (kA)", 3),
    "ik2_ka": ("Ik2 (kA)", 3),
    "ik2e_ka": ("Ik2E (kA)", 3),
    "ik1_ka": ("Ik1 (kA)", 4),
    "sk_mva": ("Sk (MVA)", 1),
    "ip_ka": ("ip (kA)", 2),
}


def faults(
    network: Annotated[Path, typer.Argument(help="A network file.")],
    method: Annotated[
        Literal["iec60909", "plain", "phase"],
        typer.Option(
            help="`plain` leaves out the standard's correction factors. `phase` takes the network "
            "as it is, without loads, capacitor banks or machines."
        ),
    ] = "iec60909",
    case: Annotated[
        Literal["max", "min"], typer.Option(help="Calculate the maximum or the minimum currents.")
    ] = "max",
    voltage_factor: Annotated[
        float | None, typer.Option(help="The factor c, in place of the standard's.")
    ] = None,
    bus: Annotated[
        str | None, typer.Option(help="The bus of the fault.", rich_help_panel=_ONE_FAULT)
    ] = None,
    line: Annotated[
        str | None, typer.Option(help="The line of the fault.", rich_help_panel=_ONE_FAULT)
    ] = None,
    position: Annotated[
        float | None,
        typer.Option(
            help="From 0 to 1 along the line; 0.5 by default.", rich_help_panel=_ONE_FAULT
        ),
    ] = None,
    phases: Annotated[
        str | None,
        typer.Option(
            help="Such as L1-E; by default all that are there.", rich_help_panel=_ONE_FAULT
        ),
    ] = None,
    resistance_ohm: Annotated[
        float,
        typer.Option(help="The fault's resistance in each phase.", rich_help_panel=_ONE_FAULT),
    ] = 0,
    as_json: AsJson = False,
) -> None:
    """Calculate the short-circuit currents at every bus, or those of one fault in every branch."""
    table = feedersim.faults(
        network,
        method,
        case,
        voltage_factor=voltage_factor,
        bus=bus,
        line=line,
        position=position,
        phases=phases,
        resistance_ohm=resistance_ohm,
    )
    if as_json:
        show_json(table.to_json())
        return
    size = "maximum" if case == "max" else "minimum"
    factor = f", voltage factor {voltage_factor:g}" if voltage_factor else ""
    show_line(f"{table.network or network}: {size} short-circuit currents, method {method}{factor}")
    if case == "min":
        show_line(
            "Line resistances are those at each conductor's end_temperature_c (80 °C by default)."
        )
    if table.fault:
        _show_flows(table.fault)
        return
    is_uneven = len({each.phases for each in table.buses.values()}) > 1
    show_table(
        ["Bus", *["Phases"] * is_uneven, ">Un (kV)", *(f">{x}" for x, _ in _COLUMNS.values())],
        (
            [
                name,
                *[each.phases] * is_uneven,
                f"{each.kv:g}",
                *(_figure(getattr(each, key), digits) for key, (_, digits) in _COLUMNS.items()),
            ]
            for name, each in table.buses.items()
        ),
    )


def _figure(value: float | None, digits: int) -> str:
    return "–" if value is None else f"{value:.{digits}f}"


def _phasors(sizes: "ByPhase", angles_deg: "ByPhase") -> list[str]:
    return [
        _figure(size, 3) + (f" ∠{round(angle or 0)}°" if size and size >= 5e-4 else "")
        for size, angle in zip(sizes, angles_deg, strict=True)
    ]


def _show_flows(flows: "FaultFlows") -> None:
    show_line(f"{flows.description}. Each current flows from the bus into the branch.")
    total = [
        "The fault",
        "",
        *_phasors(flows.currents_ka, flows.angles_deg),
        f"{flows.earth_ka:.3f}",
    ]
    show_table(
        ["Branch", "At bus", ">L1 (kA)", ">L2 (kA)", ">L3 (kA)", ">3·I0 (kA)"],
        [
            total,
            *(
                [x.name, x.bus, *_phasors(x.currents_ka, x.angles_deg), f"{x.residual_ka:.3f}"]
                for x in flows.branches
            ),
        ],
    )
    show_table(
        ["Bus", ">L1 to earth (kV)", ">L2 to earth (kV)", ">L3 to earth (kV)"],
        ([name, *_phasors(x.voltages_kv, x.angles_deg)] for name, x in flows.buses.items()),
    )
