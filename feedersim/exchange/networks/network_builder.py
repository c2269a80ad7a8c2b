"""A network being imported: what was given, what is filled in, and what is left out."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from feedersim.exchange.networks.assumption_effects import Place
from feedersim.exchange.networks.import_warnings import (
    warn_of_implausible_figures,
    warn_of_weighty_assumptions,
)
from feedersim.files.errors import input_error, suggest, warn
from feedersim.model.catalogue import FAULTS_PER_KM_YEAR, REPAIR_H, typical
from feedersim.model.network import Network, Source, is_medium_voltage
from feedersim.model.network.connectivity import clock_numbers
from feedersim.model.network.transformers import parse_vector_group, third_winding

Item = dict[str, Any]

DEFAULTS = {
    "kv": 20.0,
    "frequency_hz": 50.0,
    "sk_hv_mva": 4000.0,
    "sk_mv_mva": 250.0,
    "sk_lv_mva": 15.0,
    "earth_fault_a": 300.0,
    "power_factor": 0.95,
    "kw_per_customer": 2.0,
    **{f"{kind}_faults_per_km_year": rate for kind, rate in FAULTS_PER_KM_YEAR.items()},
    **{f"{kind}_repair_h": hours for kind, hours in REPAIR_H.items()},
}

MOST_OVERHEAD_NF_PER_KM = 50

_TABLES = (
    "buses",
    "sources",
    "transformers",
    "earthing_transformers",
    "conductors",
    "lines",
    "loads",
    "generators",
    "switches",
    "capacitors",
    "motors",
    "regulators",
    "series_impedances",
)
_BRANCH_TABLES = ("lines", "transformers", "switches", "regulators", "series_impedances")
# Tables whose elements may not share a name. A switch between two buses counts as a line too.
_AS_LINES = ("lines", "regulators", "series_impedances")
_AS_SWITCHES = ("switches", "generators")
_BUS_KEYS = ("bus", "from", "to", "hv", "lv", "at")
# The network file's own defaults, in words.
_RELIABILITY_DEFAULTS = {
    "switching_h": "1",
    "fault_types": "three-phase",
    "clears_after_openings": "none: every fault is permanent",
}
_CABLE_NAME = re.compile(r"^(NA?(2X|Y|K)|XH[EP])|cable|kabel|XLPE", re.IGNORECASE)
_EARTHING_X0_OHM = 10.0


@dataclass(frozen=True, slots=True)
class ImportNote:
    """One thing that is said of several elements of a table."""

    table: str
    key: str
    text: str
    names: tuple[str, ...]


def buses_of(item: Item) -> list[str]:
    third = (item.get("tertiary") or {}).get("bus")
    return [item[key] for key in _BUS_KEYS if key in item] + ([third] if third else [])


def z0_to_z1_from(x0_to_x1: float, r_to_x: float | None, r0_to_x0: float | None) -> float:
    """A source's ratio of impedances, from that of its reactances."""
    positive = Source.model_fields["r_to_x"].default if r_to_x is None else r_to_x
    zero = positive if r0_to_x0 is None else r0_to_x0
    return float(f"{x0_to_x1 * math.hypot(1, zero) / math.hypot(1, positive):.12g}")


class NetworkBuilder:
    def __init__(self, assume: Mapping[str, float], sk_mva: float | None, neutral: Any) -> None:
        for key in assume:
            if key not in DEFAULTS:
                raise input_error(
                    "assume", f"there is no default '{key}'; {suggest(key, DEFAULTS)}"
                )
        for key, value in {**assume, "sk_mva": sk_mva}.items():
            if value is not None and not 0 < value <= (1 if key == "power_factor" else 1e9):
                raise input_error(key, f"{value:g} is out of range")
        self.defaults = {**DEFAULTS, **assume}
        self.data: dict[str, Any] = {"format": 1, "name": "", **{table: {} for table in _TABLES}}
        self.origins: dict[tuple[str, str], tuple[str, int | None]] = {}  # file and row
        self._sk_mva, self._neutral = sk_mva, neutral
        self._assumed: dict[tuple[str, str, str], list[str]] = defaultdict(list)
        self._left_out: dict[tuple[str, str, str], list[str]] = defaultdict(list)
        self._chosen = set(assume)
        self._settled: set[Place] = set()
        self._weighty: set[tuple[str, str]] = set()  # table and key
        self._frequency_assumed = self._neutral_used = False
        self._conductors: dict[str, str] = {}
        self._copies: dict[tuple[str, str], int] = defaultdict(lambda: 1)

    @property
    def has_chosen_neutral(self) -> bool:
        """Whether the user said how a medium-voltage neutral is earthed where none is given."""
        return self._neutral is not None or "earth_fault_a" in self._chosen

    def _is_taken(self, table: str, name: str, item: Item) -> bool:
        is_line = table in _AS_LINES or (table == "switches" and "from" in item)
        if is_line and "from" in self.data["switches"].get(name, ()):
            return True
        rivals = (table, *_AS_LINES * is_line, *_AS_SWITCHES * (table in _AS_SWITCHES))
        return any(name in self.data[each] for each in rivals)

    def add(self, table: str, name: str, item: Item) -> str:
        """Gives the name that it got, which is numbered if another has it."""
        free = name
        while self._is_taken(table, free, item):
            self._copies[table, name] += 1
            free = f"{name} ({self._copies[table, name]})"
        self.data[table][free] = {key: value for key, value in item.items() if value is not None}
        return free

    def conductor(self, name: str, figures: Item) -> str:
        """Lines of the same name and figures share a conductor."""
        identity = repr((name, figures))
        if identity not in self._conductors:
            self._conductors[identity] = self.add("conductors", name, figures)
        return self._conductors[identity]

    def assume(self, table: str, name: str, key: str, value: Any, text: str = "") -> None:
        """Fill a gap. A value that was given stays."""
        item = self.data[table][name]
        if key not in item:
            item[key] = value
            item["assumed"] = [*item.get("assumed", ()), key]
            self.note_assumption(
                table, name, key, text or (f"{value:g}" if isinstance(value, float) else str(value))
            )

    def note_assumption(self, table: str, name: str, key: str, text: str) -> None:
        self._assumed[table, key, text].append(name)

    def settle(self, table: str, name: str, key: str) -> None:
        """If it is assumed it is still listed, but it raises no doubt about a current."""
        self._settled.add((table, name, key))

    def leave_out(self, table: str, name: str, why: str, key: str = "") -> None:
        self._left_out[table, key, why].append(name)

    @property
    def assumptions(self) -> tuple[ImportNote, ...]:
        """Those that were warned of come first."""
        notes = (ImportNote(*what, tuple(names)) for what, names in self._assumed.items())
        return tuple(sorted(notes, key=lambda note: (note.table, note.key) not in self._weighty))

    @property
    def left_out(self) -> tuple[ImportNote, ...]:
        return tuple(ImportNote(*what, tuple(names)) for what, names in self._left_out.items())

    def _kv(self, item: Item, key: str = "bus") -> float:
        return float(self.data["buses"].get(item.get(key), {}).get("kv") or self.defaults["kv"])

    def drop_islands(self) -> None:
        joined = (buses_of(item) for table in _BRANCH_TABLES for item in self.data[table].values())
        branches = [(buses[0], other, 0) for buses in joined for other in buses[1:]]
        supplied = clock_numbers([each["bus"] for each in self.data["sources"].values()], branches)
        for table in _TABLES:
            for name, item in list(self.data[table].items()):
                buses = [name] if table == "buses" else buses_of(item)
                if any(bus not in supplied for bus in buses):
                    del self.data[table][name]
                    self.leave_out(table, name, "no path to a source")

    def fill_gaps(self) -> None:
        self._frequency_assumed = not (
            "frequency_hz" in self.data or "frequency_hz" in self._chosen
        )
        self.data.setdefault("frequency_hz", self.defaults["frequency_hz"])
        for name, source in self.data["sources"].items():
            kv = self._kv(source)
            level = "mv" if is_medium_voltage(kv) else "hv" if kv > 1 else "lv"
            self.assume(
                "sources", name, "sk_mva", float(self._sk_mva or self.defaults[f"sk_{level}_mva"])
            )
            if self._sk_mva or f"sk_{level}_mva" in self._chosen:
                self.settle("sources", name, "sk_mva")
            self.assume("sources", name, "r_to_x", 0.1)
            self.assume("sources", name, "z0_to_z1", 1.0)
            self._earth("sources", name, "neutral", kv)
        for name, unit in self.data["transformers"].items():
            self._fill_transformer(name, unit)
        for name, conductor in self.data["conductors"].items():
            self._fill_conductor(name, conductor)
        self._fill_reliability()
        factor, share_kw = self.defaults["power_factor"], self.defaults["kw_per_customer"]
        for name, load in self.data["loads"].items():
            kvar = round(load["kw"] * math.tan(math.acos(factor)), 3)
            self.assume("loads", name, "kvar", kvar, f"a power factor of {factor:g}")
            self.assume(
                "loads",
                name,
                "customers",
                max(math.ceil(load["kw"] / share_kw), 0),
                f"one for each {share_kw:g} kW",
            )

    def _fill_reliability(self) -> None:
        given = self.data.get("reliability") or {}
        gaps = [key for key in _RELIABILITY_DEFAULTS if key not in given]
        self.data["reliability"] = {**given, "assumed": [*given.get("assumed", ()), *gaps]}
        for key in gaps:
            self.note_assumption("reliability", "all faults", key, _RELIABILITY_DEFAULTS[key])

    def _fill_transformer(self, name: str, unit: Item) -> None:
        single_phase = "hv_phases" in unit
        if not single_phase:
            self.assume("transformers", name, "vector_group", "Dyn5")
        self.assume("transformers", name, "ur_percent", round(unit["uk_percent"] / 30, 4), "uk/30")
        if single_phase:
            return
        self.assume("transformers", name, "uk0_percent", unit["uk_percent"], "as uk")
        try:
            windings = parse_vector_group(unit["vector_group"])
        except ValueError:
            return  # loading reports it, with the other problems
        if not windings.lv.endswith("N"):
            self._earth_without_star_point(name, unit)
        elif not windings.auto:
            self._earth("transformers", name, "lv_neutral", self._kv(unit, "lv"))
        third = unit.get("tertiary") or {}
        if (
            "bus" in third
            and third_winding(unit["vector_group"]).letters.endswith("N")
            and "neutral" not in third
        ):
            kv = self._kv(third)
            third["neutral"], text = self.default_neutral(kv)
            third["assumed"] = [*third.get("assumed", ()), "neutral"]
            self._neutral_used |= is_medium_voltage(kv)
            self.note_assumption("transformers", name, "tertiary.neutral", text)
            self._settle_neutral(("transformers", name, "tertiary.neutral"), kv)

    def _earth_without_star_point(self, name: str, unit: Item) -> None:
        medium = is_medium_voltage(self._kv(unit, "lv"))
        given = unit.pop("lv_neutral", None)
        neutral = given or (self._neutral if medium else None)
        self._neutral_used |= medium and not given
        if neutral not in (None, "isolated"):
            earthing = {"bus": unit["lv"], "neutral": given}
            name = self.add("earthing_transformers", f"{name} earthing", earthing)
            self.assume("earthing_transformers", name, "x0_ohm", _EARTHING_X0_OHM)
            self._earth("earthing_transformers", name, "neutral", self._kv(unit, "lv"))
        elif not given:
            self.note_assumption(
                "transformers", name, "lv_neutral", "isolated, as the winding has none"
            )
            if neutral or not medium:  # no earthing transformer is to be expected
                self.settle("transformers", name, "lv_neutral")

    def _earth(self, table: str, name: str, key: str, kv: float) -> None:
        self._neutral_used |= is_medium_voltage(kv) and key not in self.data[table][name]
        self.assume(table, name, key, *self.default_neutral(kv))
        self._settle_neutral((table, name, key), kv)

    def default_neutral(self, kv: float) -> tuple[Any, str]:
        """With its description."""
        neutral = self._neutral if is_medium_voltage(kv) else "solid"
        if neutral is None:
            neutral = {"r_ohm": round(1000 * kv / math.sqrt(3) / self.defaults["earth_fault_a"], 2)}
        if isinstance(neutral, str):
            return neutral, neutral
        if "x_ohm" in neutral:
            return neutral, f"a coil of {neutral['x_ohm']:g} Ω"
        return neutral, f"a resistor of {neutral['r_ohm']:g} Ω"

    def _settle_neutral(self, place: Place, kv: float) -> None:
        # Public low-voltage networks are solidly earthed nearly everywhere.
        if kv <= 1 or (is_medium_voltage(kv) and self.has_chosen_neutral):
            self.settle(*place)

    def _fill_conductor(self, name: str, conductor: Item) -> None:
        c_matrix = conductor.get("c_matrix_nf_per_km")
        c_nf = c_matrix[0][0] if c_matrix else conductor.get("c_nf_per_km", 0)
        cable = c_nf > MOST_OVERHEAD_NF_PER_KM or bool(_CABLE_NAME.search(name))
        self.assume(
            "conductors",
            name,
            "cable",
            cable,
            "a cable, by its capacitance or name" if cable else "overhead",
        )
        kind = "cable" if conductor["cable"] else "overhead"
        if "r_matrix_ohm_per_km" in conductor or "x_matrix_ohm_per_km" in conductor:
            guesses = {"faults_per_km_year": FAULTS_PER_KM_YEAR[kind], "repair_h": REPAIR_H[kind]}
        else:
            guesses = typical(conductor)
            if c_matrix:
                del guesses["c_nf_per_km"], guesses["c0_nf_per_km"]
        for key, value in guesses.items():
            chosen = self.defaults.get(f"{kind}_{key}")
            self.assume(
                "conductors", name, key, chosen or value, "" if chosen else f"typical for {kind}"
            )

    def warn_of_implausible_values(self, network: Network | None = None) -> None:
        """The weighty assumptions come first. `network` is the data, if they are loaded already."""
        network = network or Network.model_validate({k: v for k, v in self.data.items() if v})
        default_kv = ("buses", "kv", f"{self.defaults['kv']:g}")
        # A voltage from a transformer's plate is close, and one that the user chose is known.
        notes = {
            what: names
            for what, names in self._assumed.items()
            if what[0] != "buses" or (what == default_kv and "kv" not in self._chosen)
        }
        self._weighty = warn_of_weighty_assumptions(
            network, notes, self._settled, self._frequency_assumed
        )
        if self._sk_mva is not None and "sk_mva" not in {key for _, key, _ in self._assumed}:
            warn("sk_mva only fills a gap, and every source has its own; edit the network file")
        if self._neutral is not None and not self._neutral_used:
            warn("neutral only fills a gap, and there is none; edit the network file")
        warn_of_implausible_figures(network)
