"""Every setting of a device as the simulator uses it, with defaults and derived values filled in.

The models are walked key by key, so a key that is new to them appears on the sheets at once.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from feedersim.model.base import Model
from feedersim.model.distance import Distance, Starting
from feedersim.model.fuse_library import fuse_type
from feedersim.model.publish import Publish
from feedersim.model.scheme import (
    Breaker,
    Fuse,
    NeutralDetector,
    Reclose,
    automations_of,
    groups_of,
    stages_of,
)
from feedersim.model.stage_base import NORMAL_GROUP, Gate
from feedersim.model.stages import (
    CurrentStage,
    LineDifferential,
    Logic,
    PowerSwing,
    Stage,
    SynchroCheck,
)
from feedersim.protection.curves import CURVES, Curve, RiCurve
from feedersim.protection.differentials import remotes_of
from feedersim.protection.functions.overcurrent import DEFAULT_ANGLE_DEG
from feedersim.report.sheets.titles import RANK, TITLES, title_of
from feedersim.simulation.publications import publications
from feedersim.simulation.simulator import Simulator
from feedersim.studies.grading.settings import is_earth_stage
from feedersim.wording import unit_of

NO_CT, NO_VT, NO_CT_AND_VT = "no CT given", "no VT given", "needs CT and VT"

_ACTIONS = {"synchro_check": "permits a closing", "power_swing": "blocks distance zones"}
_OF_PHASE_VOLTAGE = ("pickup_percent", "min_voltage_percent")
_RATIOS = ("slope_percent", "ratio_percent")  # no CT or VT changes these
# That these are off matters as much as that they are on.
_SHOWN_WHEN_OFF = ("dead_line", "dead_bus", "intertrip", "charging_compensation")
# These are shown in another way, or set nothing in a device.
_STAGE_ELSEWHERE = {"function", "enabled", "signal_only", "ohms", "when", "hold_s"}
_DEVICE_ELSEWHERE = {
    *("kind", "at", "line", "transformer", "description", "ct", "earth_ct", "vt", "locator"),
    *("stages", "reclose", "setting_groups", "open_when", "close_when", "timing", "scatter"),
    *("type", "melting", "clearing", "protection_failure", "breaker_failure", "publish"),
}
_NO_SETTINGS = {"assumed", "locked", "ranges"}
_STARTING_KEYS = {
    "overcurrent": {"pickup_a"},
    "u_i": {"pickup_a", "voltage_percent", "high_a"},
    "u_i_phi": {"pickup_a", "voltage_percent", "high_a", "angle_pickup_a", "angles_deg"},
    "impedance": {"x_ohm", "r_ohm"},
}
_CURVE_NAMES = {
    "iec_si": "IEC standard inverse",
    "iec_vi": "IEC very inverse",
    "iec_ei": "IEC extremely inverse",
    "iec_lti": "IEC long-time inverse",
    "ieee_mi": "IEEE moderately inverse",
    "ieee_vi": "IEEE very inverse",
    "ieee_ei": "IEEE extremely inverse",
    "points": "by the points that follow",
}
_WORDS = {
    ("direction", "none"): "non-directional",
    ("direction", "forward"): "forward, from the bus into the line",
    ("direction", "reverse"): "reverse, from the line into the bus",
    ("sync", "gnss"): "GNSS",
    ("sync", "echo"): "echo, which takes both directions of the link as equal",
    ("mode", "cos"): "cos φ (active current)",
    ("mode", "sin"): "sin φ (reactive current)",
}

KeyTrail = tuple[str, ...]


class Parameter(NamedTuple):
    title: str
    value: float | str  # a number is primary
    unit: str = ""
    secondary: float | str = ""  # or why there is none; empty if no CT or VT changes the value
    secondary_unit: str = ""
    basis: str = ""  # where it comes from, unless the scheme plainly states it
    key: str = ""  # under which `check` bounds it and `grade` sets it


class ParameterGroup(NamedTuple):
    title: str
    stage: str  # empty for the device itself
    parameters: list[Parameter]


def _rounded(value: float) -> float:
    """For what is calculated. What the scheme states is never rounded."""
    return float(f"{value:.5g}")


def _curve_text(name: Any) -> str:
    """With its equation, since makers give one name to different curves."""
    curve, title = CURVES.get(name), _CURVE_NAMES.get(name, name.replace("_", " ").upper())
    if isinstance(curve, Curve):
        equation = f"{curve.k:g}/(M{f'^{curve.a:g}' * (curve.a != 1)} − 1)"
        equation = f"({equation} + {curve.c:g})" if curve.c else equation
        return f"{title}: t = TMS·{equation}, with M = I/pickup"
    if isinstance(curve, RiCurve):
        return f"{title}: t = TMS/(0.339 − 0.236/M), with M = I/pickup"
    return f"generic {name.replace('_', ' curve ')}" if curve else title


def _has_effect(model: Model, key: str) -> bool:
    if isinstance(model, Starting):
        return key == "kind" or key in _STARTING_KEYS[model.kind]
    if isinstance(model, LineDifferential):
        if key in ("c_uf", "c0_uf"):
            return model.charging_compensation
        return key not in ("drift_ppm", "holdover_s") or model.sync == "gnss"
    if isinstance(model, Distance):
        if key in ("k0m", "k0m_deg"):
            return model.parallel_compensation
        return key != "k0_deg" or model.re_to_rl is None
    if key in ("angle_deg", "sector_deg"):
        return getattr(model, "direction", "") != "none"
    if key == "min_time_s":
        return bool(getattr(model, key))
    return key != "min_voltage_percent" or "overvoltage" not in getattr(model, "function", "")


class DeviceParameters:
    def __init__(self, simulator: Simulator, name: str) -> None:
        self._simulator, self._scheme, self._name = simulator, simulator.scheme, name
        self._device = simulator.scheme.devices[name]
        self._kv = simulator.scheme.network.buses[self._device.at].kv

    def groups(self) -> list[ParameterGroup]:
        device = self._device
        stages = stages_of(self._simulator.devices[self._name])
        found = [
            ParameterGroup("The device", "", list(self._own())),
            *(self._stage(name, stage) for name, stage in stages.items()),
        ]
        if isinstance(device, Breaker):
            found.append(ParameterGroup("Reclosing", "", list(self._reclosing(device.reclose))))
        found += [
            ParameterGroup("Setting groups", "", list(self._setting_groups())),
            ParameterGroup("Automatic switching", "", list(self._automations())),
            ParameterGroup("GOOSE", "", list(self._goose())),
            ParameterGroup("Link of the differential", "", list(self._samples())),
            ParameterGroup("Device data that the calculation rests on", "", list(self._data())),
        ]
        return [group for group in found if group.parameters]

    def _basis(self, *trail: str) -> str:
        """Of the value that these keys lead to from the device. A guess covers all within it."""
        item: Any = self._scheme
        assumed = stated = False
        for key in ("devices", self._name, *trail):
            if isinstance(item, Model):
                assumed |= key in item.assumed
                stated = key in item.model_fields_set and getattr(item, key) is not None
                item = getattr(item, key)
            elif item is not None:
                item = item[key]
        return "assumed" if assumed else "" if stated else "default"

    def _own(self) -> Iterator[Parameter]:
        device = self._device
        if isinstance(device, Breaker):
            has_earth = any(map(is_earth_stage, device.stages.values()))
            yield from self._ratio("CT", "ct", device.ct, "A")
            if has_earth or device.earth_ct:
                yield from self._ratio("Core-balance CT", "earth_ct", device.earth_ct, "A")
            yield from self._ratio("VT", "vt", device.vt, "V")
            if device.locates:
                yield Parameter("Fault locator", "on", basis=self._basis("locator"))
        if isinstance(device, Fuse):
            yield from self._fuse(device)
        for key, value in self._keys(device, _DEVICE_ELSEWHERE):
            yield from self._plain((key,), value, None)

    def _ratio(
        self, title: str, key: str, ratio: tuple[float, float] | None, unit: str
    ) -> Iterator[Parameter]:
        if ratio:
            yield Parameter(title, ratio[0], unit, ratio[1], unit, self._basis(key))
        else:
            yield Parameter(title, "not given")

    def _fuse(self, fuse: Fuse) -> Iterator[Parameter]:
        if fuse.type:
            text = f"{fuse.type}, calculated with generic curves; compare them with the maker's"
            yield Parameter("Fuse type", text, basis=self._basis("type"))
            yield Parameter("Rated current", fuse_type(fuse.type).rating_a, "A")
            yield Parameter("Melts from", fuse.melting[0][0], "A", basis="generic")
            return
        yield Parameter("Fuse type", "not given; the fuse must have the curves that follow")
        for key, points in (("melting", fuse.melting), ("clearing", fuse.clearing)):
            for current_a, time_s in points:
                title = f"{key.capitalize()} time at {current_a:.10g} A"
                yield Parameter(title, time_s, "s", basis=self._basis(key))

    @staticmethod
    def _keys(model: Model, elsewhere: set[str]) -> list[tuple[str, Any]]:
        shown = [(key, value) for key, value in model if key not in elsewhere | _NO_SETTINGS]
        shown.sort(key=lambda pair: RANK.get(pair[0], len(RANK)))
        return [(key, value) for key, value in shown if _has_effect(model, key)]

    def _stage(self, name: str, stage: Stage) -> ParameterGroup:
        """`stage` has its derived settings, and is in primary ohms."""
        device, trail = self._device, ("stages", name)
        written = stages_of(device)[name]
        signals = stage.signal_only or isinstance(device, NeutralDetector)
        action = "only signals, and trips nothing" if signals else "trips the switch"
        action = _ACTIONS.get(stage.function, action)
        function = stage.function.replace("_", " ")
        title = f"Stage {name}: {function}" + ", OUT OF SERVICE" * (not stage.enabled)
        found = [Parameter("Action", action if stage.enabled else "none; it is switched off")]
        if isinstance(stage, Logic):
            found += self._gate("Started", stage.gates["start"], trail)
        for key, value in self._keys(stage, _STAGE_ELSEWHERE):
            if value is None:
                found += self._implied((*trail, key), written)
            elif isinstance(value, Gate) and getattr(written, key) is None and key == "block":
                found.append(Parameter("Blocked when", value.when, basis="derived"))
            elif isinstance(value, Gate):
                found += self._gate(TITLES.get(key, key), value, (*trail, key))
            elif isinstance(value, Model):
                found += self._part((*trail, key), getattr(written, key), written)
            elif getattr(written, key) is None or _is_derived_angle(written, key):
                primary, secondary, unit = self._converted(key, _rounded(value), stage)
                derived = Parameter(title_of(key, stage), primary, unit_of(key), secondary, unit)
                found.append(derived._replace(basis="derived"))
            else:
                found += self._plain((*trail, key), getattr(written, key), written)
        if isinstance(stage, Distance) and isinstance(written, Distance) and stage.shape == "mho":
            # This, and not X, is what a mho relay is set by.
            reach_ohm = written.x_ohm / math.sin(math.radians(stage.angle_deg or 90))
            primary, secondary, unit = self._ohms(_rounded(reach_ohm), written)
            reach = Parameter("Reach at the characteristic angle", primary, "Ω", secondary, unit)
            after = next(i for i, each in enumerate(found) if each.key == "x_ohm") + 1
            found.insert(after, reach._replace(basis="derived"))
        return ParameterGroup(title, name, found)

    def _implied(self, trail: KeyTrail, stage: Stage) -> Iterator[Parameter]:
        """What it means that a key is left out, where that is more than "off"."""
        key, device = trail[-1], self._device
        if key == "angle_deg":
            yield from self._plain(trail, DEFAULT_ANGLE_DEG, stage)
        elif key == "r_earth_ohm" and isinstance(stage, Distance) and stage.r_ohm:
            yield from self._plain(trail, stage.r_ohm, stage)
        elif (
            key == "blocks"
            or (key == "shots" and getattr(device, "reclose", None))
            or (key == "groups" and groups_of(device))
        ):
            yield Parameter(TITLES[key], "all")

    def _part(self, trail: KeyTrail, part: Model, stage: Stage) -> Iterator[Parameter]:
        for key, value in self._keys(part, set()):
            for each in self._plain((*trail, key), value, stage):
                own = {"r_ohm": "R", "x_ohm": "X", "angle_deg": "angle"}.get(
                    key, each.title.lower()
                )
                yield each._replace(title=f"{TITLES.get(trail[-1], trail[-1])}: {own}", key="")

    def _plain(self, trail: KeyTrail, value: Any, stage: Stage | None) -> Iterator[Parameter]:
        key, basis = trail[-1], self._basis(*trail)
        title, unit = title_of(key, stage), unit_of(key)
        if value is None or (value is False and stage and key not in _SHOWN_WHEN_OFF):
            return
        if key == "points":
            for multiple, time_s in value:
                yield Parameter(f"{title} {multiple:.10g} × pickup", time_s, "s", basis=basis)
        elif key == "angles_deg":
            for side, angle_deg in zip(("from", "to"), value, strict=True):
                yield Parameter(f"{title} {side}", angle_deg, unit, basis=basis)
        elif isinstance(value, bool):
            yield Parameter(title, "on" if value else "off", basis=basis, key=key)
        elif isinstance(value, int | float):
            primary, secondary, secondary_unit = self._converted(key, value, stage)
            yield Parameter(title, primary, unit, secondary, secondary_unit, basis, key)
        elif isinstance(value, tuple):
            yield Parameter(title, ", ".join(map(str, value)) or "all", basis=basis)
        else:
            text = _curve_text(value) if key == "curve" else _WORDS.get((key, value), str(value))
            yield Parameter(title, text, basis=basis)

    def _converted(
        self, key: str, value: float, stage: Stage | None
    ) -> tuple[float, float | str, str]:
        """The primary value, and the secondary one with its unit."""
        unit, device = unit_of(key), self._device
        if unit == "Ω" and isinstance(stage, Distance):
            return self._ohms(value, stage)
        if unit in ("mS", "µF") or (unit == "Ω" and isinstance(stage, PowerSwing)):
            return value, *self._by_both_ratios(value, unit)
        if key in _RATIOS:
            return value, "", ""
        if unit == "A":
            ct = self._ct_of(stage)
            return (value, _rounded(value * ct[1] / ct[0]), "A") if ct else (value, NO_CT, "")
        if (
            key in _OF_PHASE_VOLTAGE or (unit == "%" and isinstance(stage, SynchroCheck))
        ) and value:
            if not (isinstance(device, Breaker) and device.vt):
                return value, NO_VT, ""
            phase_v = value / 100 * 1000 * self._kv / math.sqrt(3)
            return value, _rounded(phase_v * device.vt[1] / device.vt[0]), "V L-E"
        # A relay may take U0 from an open delta, whose ratio the scheme does not give.
        return value, "not converted" * (unit == "%" and bool(value)), ""

    def _by_both_ratios(self, value: float, unit: str) -> tuple[float | str, str]:
        """An admittance or a capacitance goes the other way from an impedance."""
        device = self._device
        if not isinstance(device, Breaker):
            return NO_CT_AND_VT, ""
        ct = (device.earth_ct if unit == "mS" else None) or device.ct
        if not (ct and device.vt):
            return NO_CT_AND_VT, ""
        per_ohm = ct[0] / ct[1] * device.vt[1] / device.vt[0]
        return _rounded(value * per_ohm if unit == "Ω" else value / per_ohm), unit

    def _ct_of(self, stage: Stage | None) -> tuple[float, float] | None:
        device = self._device
        if not isinstance(device, Breaker):
            return None
        if isinstance(stage, CurrentStage) and stage.function == "sensitive_earth_fault":
            return device.earth_ct  # the ratio of the phase CTs would be wrong for it
        return (device.earth_ct if stage and stage.function == "earth_fault" else None) or device.ct

    def _ohms(self, written_ohm: float, zone: Distance) -> tuple[float, float | str, str]:
        device = self._device
        if not (isinstance(device, Breaker) and device.ct and device.vt):
            return written_ohm, NO_CT_AND_VT, ""
        if zone.ohms == "secondary":
            return _rounded(written_ohm / device.secondary_per_primary), written_ohm, "Ω"
        return written_ohm, _rounded(written_ohm * device.secondary_per_primary), "Ω"

    def _gate(self, title: str, gate: Gate, trail: KeyTrail) -> Iterator[Parameter]:
        yield Parameter(f"{title} when", gate.when, basis=self._basis(*trail, "when"))
        if (delay_s := getattr(gate, "delay_s", None)) is not None:
            basis = self._basis(*trail, "delay_s")
            yield Parameter(f"{title}: delay", delay_s, "s", basis=basis, key=trail[-1])
        if gate.hold_s:
            basis = self._basis(*trail, "hold_s")
            yield Parameter(f"{title}: hold time", gate.hold_s, "s", basis=basis)

    def _reclosing(self, reclose: Reclose | None) -> Iterator[Parameter]:
        if not (reclose and reclose.dead_times_s):
            yield Parameter("Automatic reclosing", "off")
            return
        basis = self._basis("reclose", "dead_times_s")
        yield Parameter("Trips to lockout", len(reclose.dead_times_s) + 1, basis=basis)
        for number, time_s in enumerate(reclose.dead_times_s, start=1):
            key = "dead_times_s" if number == 1 else "later_dead_times_s"
            yield Parameter(f"Dead time {number}", time_s, "s", basis=basis, key=key)
        stages = stages_of(self._simulator.devices[self._name]).items()
        names = [name for name, each in stages if each.trips_switch and reclose.follows(name, each)]
        basis = self._basis("reclose", "started_by")
        yield Parameter("Started by the stages", ", ".join(names) or "none", basis=basis)
        for key, value in self._keys(reclose, {"dead_times_s", "started_by"}):
            yield from self._plain(("reclose", key), value, None)

    def _setting_groups(self) -> Iterator[Parameter]:
        groups = groups_of(self._device)
        for number, (name, group) in enumerate(groups.items()):
            when = group.when + "; a group above comes first" * bool(number)
            basis = self._basis("setting_groups", name, "when")
            yield Parameter(f"{name} is in force when", when, basis=basis)
        if groups:
            yield Parameter(f"{NORMAL_GROUP} is in force when", "no other group is")

    def _automations(self) -> Iterator[Parameter]:
        for role, automation in automations_of(self._device).items():
            yield from self._gate(f"{role.capitalize()}s", automation, (f"{role}_when",))

    def _goose(self) -> Iterator[Parameter]:
        simulator, goose = self._simulator, self._scheme.goose
        if stream := simulator.streams.get(self._name):
            fixed = self._device.publish
            yield Parameter("Publishes", ", ".join(stream.labels))
            yield from self._addresses(fixed) if fixed else ()
            for title, key in (
                ("First repeat after", "min_ms"),
                ("Heartbeat", "max_ms"),
                ("Time to live, in intervals", "ttl_factor"),
            ):
                basis = "" if key in goose.model_fields_set else "default"
                basis = _assumed_in(self._scheme, "goose", goose, key) or basis
                yield Parameter(title, getattr(goose, key), unit_of(key), basis=basis)
        for sender, receivers in simulator.routes.items():
            if self._name in receivers:
                link = self._scheme.link_between(sender, self._name).label
                yield Parameter("Subscribes to", f"{sender}, over the link {link}")

    def _samples(self) -> Iterator[Parameter]:
        if remote := remotes_of(self._scheme).get(self._name):
            for title, way in (
                ("Samples go to", (self._name, remote)),
                ("Samples come from", (remote, self._name)),
            ):
                link = self._scheme.link_between(*way).label
                yield Parameter(title, f"{remote}, over the link {link}")

    def _addresses(self, fixed: Publish) -> Iterator[Parameter]:
        """As they are on the wire, and in the notation of an SCD."""
        own = publications(self._scheme)[self._name]
        for title, key, text in (
            ("IED name", "ied_name", own.go_id),
            ("MAC address", "mac", own.mac),
            ("APPID", "app_id", f"{own.app_id:04X} (hexadecimal)"),
            ("VLAN", "vlan", f"{own.vlan} ({own.vlan:03X} hexadecimal)"),
            ("VLAN priority", "priority", own.priority),
            ("confRev", "conf_rev", own.block.conf_rev),
        ):
            basis = "derived" if getattr(fixed, key) is None else self._basis("publish", key)
            yield Parameter(title, str(text), basis=basis)

    def _data(self) -> Iterator[Parameter]:
        device = self._device
        if isinstance(device, Fuse):
            return
        unused = {"open_ms", "close_ms"} if isinstance(device, NeutralDetector) else set()
        for key, value in self._keys(device.timing, unused):
            yield from self._plain(("timing", key), value, None)
        if scatter := self._simulator.scatters.get(self._name):
            for key, value in self._keys(scatter, set()):
                shared = _assumed_in(self._scheme, "scatter", scatter, key)
                basis = self._basis("scatter", key) if device.scatter else shared
                title = f"Scatter of {key.removesuffix('_percent')}, ±"
                yield Parameter(title, value, "%", basis=basis)
        owners = {"": device.ranges, **{k: v.ranges for k, v in stages_of(device).items()}}
        for stage, ranges in owners.items():
            for key, limits in ranges.items():
                for word, limit in (
                    ("from", limits.min),
                    ("to", limits.max),
                    ("step", limits.step),
                ):
                    if limit is not None:
                        title = f"Range of {key}{f' in {stage}' * bool(stage)}: {word}"
                        yield Parameter(title, limit, unit_of(key))


def _is_derived_angle(stage: Stage, key: str) -> bool:
    """The angle of an earth factor is derived along with its size."""
    return key in ("k0_deg", "k0m_deg") and getattr(stage, key.removesuffix("_deg")) is None


def _assumed_in(outer: Model, name: str, inner: Model, key: str) -> str:
    return "assumed" * (name in outer.assumed or key in inner.assumed)
