"""Reclosers, relays and fuses, with the times that OpenDSS gives them."""

from itertools import pairwise

import numpy as np

from feedersim.exchange.networks.network_builder import Item
from feedersim.exchange.networks.opendss.circuit import SQRT3, Element, rounded
from feedersim.exchange.networks.opendss.conversion import Conversion, NoEquivalentError
from feedersim.exchange.networks.opendss.switches import Place, Switches
from feedersim.files.errors import warn
from feedersim.wording import listed_briefly

PROTECTION = ("relay", "recloser", "fuse")

Points = list[tuple[float, float]]  # multiples and seconds

_INSTANT_S = 0.01  # OpenDSS's time for an instantaneous trip
_MAX_RECLOSURES = 10
_STEPS = 16
_LARGEST_A = 1e6
_BARELY_LESS = 0.9999  # a fuse's time must fall, also where the script's curve is flat
# The function, and how OpenDSS abbreviates it in the names of a recloser's time dials.
_QUANTITIES = {"phase": ("overcurrent", "ph"), "ground": ("earth_fault", "gr")}


def devices_of(conversion: Conversion, switches: Switches) -> dict[str, Item]:
    devices: dict[str, Item] = {}
    disabled, unset = [], []
    for element in conversion.circuit.all(*PROTECTION):
        with conversion.or_left_out(element):
            converter = _Device(conversion, element)
            settings = converter.fuse() if element.kind == "fuse" else converter.breaker()
            place, name = _place(conversion, switches, element), element.name
            while name in devices or not switches.name_for_device(name, place):
                name = f"{element.kind}_{name}"
            devices[name] = {"kind": element.kind, **place._asdict(), **settings}
            conversion.builder.origins["devices", name] = element.origin
            unset += [name] * converter.has_default_pickup
            if not element.enabled:
                devices[name]["description"] = "The script leaves it disabled."
                disabled.append(name)
    if disabled:
        names = listed_briefly(disabled, 8)
        warn(f"the script leaves {names} disabled, but in the scheme they are in service")
    if unset:
        names = listed_briefly(unset, 8)
        warn(f"the script gives {names} no pickup or rating, so OpenDSS's 1 A counts; set it")
    return devices


def _place(conversion: Conversion, switches: Switches, device: Element) -> Place:
    watched, switched = (
        conversion.circuit.find(device[f"{x}obj"]) for x in ("monitored", "switched")
    )
    place = switches.place_of(watched, device["monitoredterm"] - 1) if watched else None
    if place is None:
        raise NoEquivalentError("what it measures is left out")
    if (switched, device["switchedterm"]) != (watched, device["monitoredterm"]):
        conversion.leave_out(device, "a device opens where it measures", "switchedobj")
    return place


class _Device:
    def __init__(self, conversion: Conversion, element: Element) -> None:
        self._conversion, self._element = conversion, element
        self.has_default_pickup = False

    def _pickup_a(self, key: str) -> float:
        self.has_default_pickup |= self._element[key] == 1 and key not in self._element.given
        return float(self._element[key])

    def _points(self, key: str) -> Points:
        curve = self._conversion.circuit.find(f"tcc_curve.{self._element[key]}")
        if curve is None or not curve["c_array"]:
            return []
        return list(zip(curve["c_array"], curve["t_array"] or (), strict=False))

    def _falling(self, key: str) -> Points:
        points = self._points(key)
        steps = pairwise(points)
        if any(min(x) <= 0 for x in points) or any(b[0] <= a[0] or b[1] > a[1] for a, b in steps):
            raise NoEquivalentError(
                f"along the curve {self._element[key]} the current must rise, and the time must not"
            )
        return points

    def fuse(self) -> Item:
        fuse = self._element
        if not (points := self._falling("fusecurve")):
            raise NoEquivalentError("it has no curve, so it never blows")
        if fuse["delay"]:  # which bends each straight piece of the curve
            pieces = (np.geomspace(*ends, _STEPS + 1)[1:].tolist() for ends in pairwise(points))
            points = [points[0], *(point for piece in pieces for point in piece)]
        given = [
            (x * self._pickup_a("ratedcurrent"), time_s + fuse["delay"]) for x, time_s in points
        ]
        curve: list[list[float]] = []
        # OpenDSS's curve is flat beyond its last point, where ours would go on falling.
        for current_a, time_s in [
            *(x for x in given if x[0] < _LARGEST_A),
            (_LARGEST_A, given[-1][1]),
        ]:
            time_s = min(time_s, _BARELY_LESS * curve[-1][1]) if curve else time_s
            curve.append([rounded(current_a), rounded(time_s)])
        text = "as the clearing curve, since OpenDSS has only one"
        self._conversion.builder.note_assumption("devices", fuse.name, "melting", text)
        return {"melting": curve, "clearing": curve, "assumed": ["melting"]}

    def breaker(self) -> Item:
        device = self._element
        kind = "Recloser" if device.kind == "recloser" else device["type"]
        dead_times_s = list(device["recloseintervals"] or ())[: device["shots"] - 1]
        if len(dead_times_s) > _MAX_RECLOSURES:
            self._conversion.leave_out(device, f"more than {_MAX_RECLOSURES} reclosures", "shots")
            del dead_times_s[_MAX_RECLOSURES:]
        open_s = device["delay" if kind == "Recloser" else "breakertime"]
        if kind == "Recloser":
            stages = self._recloser_stages(len(dead_times_s) + 1)
        elif kind == "Current":
            stages = self._current_stages()
        elif kind == "Voltage":
            stages = self._voltage_stages()
            if dead_times_s:
                self._conversion.leave_out(device, "reclosing when voltage returns", "shots")
                dead_times_s = []
        else:
            raise NoEquivalentError(f"a relay of type {kind} has no equivalent")
        if not stages:
            raise NoEquivalentError("it has no curve, so it never trips")
        # OpenDSS's curves hold all the time there is, but for one fixed delay.
        timing = {"pickup_ms": 0, "reset_ms": 0, "open_ms": rounded(1000 * open_s), "close_ms": 0}
        reclose = {"dead_times_s": dead_times_s, "reclaim_s": device["reset"]}
        return {"timing": timing, "stages": stages} | ({"reclose": reclose} if dead_times_s else {})

    def _inverse(self, quantity: str, curve: str, dial: str) -> Item:
        """Below its first point an OpenDSS curve does not trip, so that point is the pickup."""
        device = self._element
        if (
            not (points := self._falling(curve))
            or min(device[dial], device[f"{quantity}trip"]) <= 0
        ):
            return {}
        (first, first_s), function = points[0], _QUANTITIES[quantity][0]
        stage = {
            "function": function,
            "pickup_a": rounded(first * self._pickup_a(f"{quantity}trip")),
        }
        if len(points) == 1:
            return stage | {"delay_s": rounded(first_s * device[dial])}
        scaled = [[rounded(multiple / first), time_s] for multiple, time_s in points]
        return stage | {"curve": "points", "tms": device[dial], "points": scaled}

    def _instant(self, quantity: str, extra_s: float) -> dict[str, Item]:
        """OpenDSS adds the device's fixed delay to this stage twice."""
        if (pickup_a := self._element[f"{quantity}inst"]) <= 0:
            return {}
        stage = {"function": _QUANTITIES[quantity][0], "pickup_a": pickup_a, "shots": [1]}
        return {f"{quantity}_instant": stage | {"delay_s": rounded(_INSTANT_S + extra_s)}}

    def _recloser_stages(self, trips: int) -> dict[str, Item]:
        recloser = self._element
        stages: dict[str, Item] = {}
        shots = list(range(1, trips + 1))
        fast_count = max(recloser["numfast"], 0)
        shots_of = {"fast": shots[:fast_count], "delayed": shots[fast_count:]}
        for quantity, (_, short) in _QUANTITIES.items():
            for speed, own in shots_of.items():
                stage = (
                    self._inverse(quantity, quantity + speed, f"td{short}{speed}") if own else {}
                )
                if stage:
                    stages[f"{quantity}_{speed}"] = stage | ({"shots": own} if own != shots else {})
                    stages |= self._instant(quantity, recloser["delay"]) if 1 in own else {}
                if stage and speed == "fast" and shots_of["delayed"]:
                    stages[f"{quantity}_fast"] |= {"saves_fuses": True, "assumed": ["saves_fuses"]}
        return stages

    def _current_stages(self) -> dict[str, Item]:
        relay = self._element
        stages: dict[str, Item] = {}
        for quantity, (function, _) in _QUANTITIES.items():
            if relay["delay"] > 0 and relay[f"{quantity}trip"] > 0:
                pickup_a = self._pickup_a(f"{quantity}trip")
                stage = {"function": function, "pickup_a": pickup_a, "delay_s": relay["delay"]}
            else:
                stage = self._inverse(quantity, f"{quantity}curve", f"td{quantity}")
            if stage:
                stages |= {quantity: stage} | self._instant(quantity, relay["breakertime"])
        return stages

    def _voltage_stages(self) -> dict[str, Item]:
        """Each point of these curves is a step of definite time."""
        relay, stages = self._element, {}
        watched = self._conversion.circuit.find(relay["monitoredobj"])
        if not watched or not self._conversion.entries_of(watched):
            raise NoEquivalentError("what it measures is left out")
        bus = watched.terminals[relay["monitoredterm"] - 1].bus
        base_kv = relay["kvbase"] * (SQRT3 if watched["phases"] == 1 else 1)
        percent = 100 * base_kv / self._conversion.wiring.kv[bus]
        for side in ("over", "under"):
            for number, (per_unit, time_s) in enumerate(self._points(f"{side}voltcurve"), 1):
                stage = {
                    "function": f"{side}voltage",
                    "pickup_percent": rounded(percent * per_unit),
                }
                stages[f"{side}_{number}"] = stage | {"delay_s": time_s}
        return stages
