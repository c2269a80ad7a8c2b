"""The child process: the only code that loads OpenDSS. It reads a request and writes an answer."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from feedersim.exchange.networks.opendss.barrier import confine_to, limit_resources

REQUEST, ANSWER, PROGRESS = "request.json", "answer.json", "progress.txt"

_BRANCHES = ("line", "transformer", "autotrans", "reactor", "capacitor")
_PROTECTION = ("relay", "recloser", "fuse")
_OTHER_CONTROLS = (
    *("regcontrol", "capcontrol", "invcontrol", "expcontrol"),
    *("storagecontroller", "gendispatcher", "upfccontrol", "espvlcontrol"),
)
_WITH_NODES = (*_BRANCHES, "vsource", "load", "generator", "pvsystem", "storage", "indmach012")
_DATA = ("linecode", "tcc_curve")
_ALL_PROPERTIES, _LOWER_CASE = 1, 128  # flags of the engine's JSON
_WHOLE_MATRIX = 2
_CONTROLS_OFF = -1
_DEFINED_TWICE = 266
_NO_CIRCUIT = "no circuit is defined yet; import the master file, which has New Circuit"
# What these fail to do leaves the circuit whole.
_MAY_FAIL = ("solve", "calcvoltagebases", "buscoords", "latlongcoords", "interpolate", "setbusxy")


def _engine() -> Any:
    sys.modules["pandas"] = None  # type: ignore[assignment]  # optional there, and slow to load
    import opendssdirect as dss

    for allow in ("AllowDOScmd", "AllowEditor", "AllowForms", "AllowChangeDir"):
        getattr(dss.Basic, allow)(False)
    return dss


def _words(dss: Any) -> dict[str, Any]:
    properties, executive = {}, dss.Executive
    dss.Text.Command("new circuit.any")
    for kind in dss.Basic.Classes():
        with suppress(dss.DSSException):  # a control without its element still has its properties
            dss.Text.Command(f"new {kind}.any")
        dss.Circuit.SetActiveClass(kind)
        dss.ActiveClass.First()
        properties[kind.lower()] = dss.Element.AllPropertyNames()
    return {
        "commands": [executive.Command(at + 1) for at in range(executive.NumCommands())],
        "options": [executive.Option(at + 1) for at in range(executive.NumOptions())],
        "properties": properties,
    }


def _each(dss: Any, *kinds: str) -> Iterator[str]:
    """Makes each object of these classes the active one in turn, and gives its class."""
    for kind in kinds:
        dss.Circuit.SetActiveClass(kind)
        more = dss.ActiveClass.First()
        while more:
            yield kind
            more = dss.ActiveClass.Next()


@contextmanager
def _disabled(dss: Any, *kinds: str) -> Iterator[None]:
    element = dss.CktElement
    names = [element.Name() for _ in _each(dss, *kinds) if element.Enabled()]

    def enable(enabled: bool) -> None:
        for name in names:
            dss.Circuit.SetActiveElement(name)
            element.Enabled(enabled)

    enable(False)
    try:
        yield
    finally:
        enable(True)


def _run(dss: Any, command: str) -> str | None:
    """Gives what the user should be warned of."""
    verb, _, rest = command.partition(" ")
    try:
        if verb != "solve":
            dss.Text.Command(command)
            return None
        # Or else a fuse that the script blows would be imported as an open point.
        with _disabled(dss, "fault", *_PROTECTION):
            dss.Text.Command(command)
            return None if dss.Solution.Converged() else "the solution did not converge"
    except dss.DSSException as error:
        if error.args[0] == _DEFINED_TWICE and verb == "new":
            dss.Text.Command(f"edit {rest}")
            return "this element is defined twice; the later values count"
        if verb in _MAY_FAIL and dss.Basic.NumCircuits():
            return str(error.args[1])
        raise


def _open_conductors(element: Any) -> list[list[int]]:
    wires = range(element.NumPhases())
    return [
        [wire for wire in wires if element.IsOpen(end, wire + 1)] if element.IsOpen(end, 0) else []
        for end in range(1, element.NumTerminals() + 1)
    ]


def _operate_switches(dss: Any) -> None:
    """As the next solution would: a SwtControl carries out its last order, and only once."""
    if not dss.SwtControls.Count() or dss.Solution.ControlMode() == _CONTROLS_OFF:
        return
    with _disabled(dss, *_PROTECTION, *_OTHER_CONTROLS):
        dss.CtrlQueue.ClearQueue()
        dss.Solution.SampleControlDevices()
        dss.CtrlQueue.DoAllQueue()


def _states(dss: Any) -> list[dict[str, Any]]:
    element = dss.CktElement
    return [
        {"enabled": element.Enabled(), "open": _open_conductors(element)}
        for _ in _each(dss, *_WITH_NODES)
    ]


def _close_branches(dss: Any, buses: set[str]) -> None:
    """Only a closed branch shows its impedance."""
    element = dss.CktElement
    for _ in _each(dss, *_BRANCHES):
        ends = {bus.partition(".")[0] for bus in element.BusNames()}
        if not element.Enabled() and len(ends) > 1 and ends <= buses:
            element.Enabled(True)
        for end in range(1, element.NumTerminals() + 1):
            if element.IsOpen(end, 0):
                element.Close(end, 0)


def _described(dss: Any, kind: str, with_values: bool = True) -> dict[str, Any]:
    found = {"kind": kind, "name": dss.Element.Name().partition(".")[2]}
    if with_values:
        found["given"] = list(json.loads(dss.Element.ToJSON(_LOWER_CASE)))
        found["values"] = json.loads(dss.Element.ToJSON(_ALL_PROPERTIES | _LOWER_CASE))
    return found


def _connected(dss: Any, kind: str) -> dict[str, Any]:
    element = dss.CktElement
    if not element.Enabled():
        return _described(dss, kind, with_values=False)
    # The engine's JSON of these two reads memory that it never filled.
    found = _described(dss, kind, with_values=kind not in ("reactor", "capacitor"))
    found.setdefault("values", {"phases": element.NumPhases()})
    found |= {"buses": element.BusNames(), "nodes": list(map(int, element.NodeOrder()))}
    if kind in _BRANCHES:
        found["admittances"] = list(element.YPrim())
    return found


def _circuit(dss: Any) -> dict[str, Any]:
    dss.Text.Command("makebuslist")
    buses = {}
    for at, name in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(at)
        place = [dss.Bus.X(), dss.Bus.Y()] if dss.Bus.Coorddefined() else None
        buses[name] = {"base_kv": dss.Bus.kVBase(), "place": place}
    _operate_switches(dss)
    states = _states(dss)
    dss.Text.Command("set mode=snapshot")  # which also resets the controls, and moves switches
    for state, normal in zip(states, _states(dss), strict=True):
        state["moved_by_reset"] = normal["open"] != state["open"]
    _close_branches(dss, set(buses))
    dss.Solution.BuildYMatrix(_WHOLE_MATRIX, True)
    connected = (_connected(dss, kind) for kind in _each(dss, *_WITH_NODES))
    elements = [found | state for found, state in zip(connected, states, strict=True)]
    elements += [_described(dss, kind) for kind in _each(dss, *_DATA)]
    controls = (*_PROTECTION, "swtcontrol", "regcontrol")
    others = {name.partition(".")[0].lower() for name in dss.Circuit.AllElementNames()}
    for kind in _each(dss, *sorted(others.difference(_WITH_NODES))):
        enabled = dss.CktElement.Enabled()
        elements.append(_described(dss, kind, kind in controls) | {"enabled": enabled})
    return {
        "name": dss.Circuit.Name(),
        "frequency_hz": dss.Solution.Frequency(),
        "load_factor": dss.Solution.LoadMult(),
        "generation_factor": dss.Solution.GenMult(),
        "buses": buses,
        "elements": elements,
    }


def _play(dss: Any, commands: list[str]) -> dict[str, Any]:
    warnings = []
    with Path(PROGRESS).open("wb", buffering=0) as progress:
        try:
            for at, command in enumerate([*commands, ""]):
                progress.seek(0)
                progress.write(b"%d" % at)  # for the parent, if this command never returns
                if command and (warning := _run(dss, command)):
                    warnings.append((at, warning))
            if not dss.Basic.NumCircuits():
                return {"error": _NO_CIRCUIT}
            return {"warnings": warnings, "circuit": _circuit(dss)}
        except dss.DSSException as error:
            if not dss.Basic.NumCircuits() and "create a" in error.args[1].lower():
                return {"error": _NO_CIRCUIT}
            return {"error": f"OpenDSS says: {error.args[1]}"}
        except json.JSONDecodeError:  # the engine writes NaN as no JSON has it
            return {"error": f"{dss.Element.Name()} has a value that is no number; is one zero?"}


def main() -> None:
    request = json.loads(Path(REQUEST).read_text(encoding="utf-8"))
    dss, folder = _engine(), str(Path.cwd())
    dss.Basic.DataPath(folder)
    limit_resources(request["time_limit_s"])
    confine_to(folder)
    answer = _play(dss, request["commands"]) if "commands" in request else _words(dss)
    Path(ANSWER).write_text(json.dumps(answer), encoding="utf-8")


if __name__ == "__main__":
    main()
