"""Times, currents, faults and events as an engineer would say them."""

from collections.abc import Iterable

from feedersim.grid.solver import Fault
from feedersim.simulation.events import Event

_SIGNAL_STATES = {True: "on", False: "off", None: "unknown"}


def duration(span_us: int) -> str:
    if abs(span_us) >= 2_000_000:
        return f"{span_us / 1e6:.3f} s"
    digits = 3 if abs(span_us) < 1000 else 1
    return f"{round(span_us / 1000, digits):g} ms"


def amperes(current_a: float) -> str:
    return f"{current_a:.0f} A" if current_a >= 100 else f"{round(current_a, 2):.3g} A"


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def fault_text(fault: Fault) -> str:
    through = f" through {fault.resistance_ohm:g} Ω" if fault.resistance_ohm else ""
    if fault.position is None:
        return f"{fault.phases} fault{through} on bus {fault.place}"
    return f"{fault.phases} fault{through} at {round(100 * fault.position, 1):g} % of {fault.place}"


def detail_text(event: Event) -> str:
    """What the table of events says beside the name of the event."""
    get = event.get
    match event.event:
        case "fault":
            return fault_text(event.as_fault())
        case "start" if get("current_a") is not None:
            return amperes(get("current_a"))
        case "trip":
            marks = {"accelerated": get("accelerated"), "signal only": get("signal_only")}
            return ", ".join(mark for mark, applies in marks.items() if applies)
        case "open" | "close":
            notes = [
                get("poles") and listed(get("poles")),
                get("by") and f"by {get('by')}",
                get("fault_current_a") and f"on {amperes(get('fault_current_a'))} of fault current",
                get("onto_island") and f"onto the live island of {listed(get('onto_island'))}",
            ]
            return ", ".join(filter(None, notes))
        case "count":
            return f"count {get('count')}"
        case "send" | "receive":
            values = [f"{name} {_SIGNAL_STATES[value]}" for name, value in get("values").items()]
            return f"{', '.join(values)} (stNum {get('st_num')})"
        case "expired":
            return f"signals of {get('from')} are unknown"
        case "failure":
            return str(get("part"))
        case "link_down" | "link_up":
            return f"between {listed(get('between'))}" if get("between") else "every link"
        case "frequency":
            return f"{get('hz'):g} Hz"
    return ""
