"""A line's length and its figures per km, from whichever forms its row and its conductor give."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from feedersim.exchange.networks.network_builder import Item
from feedersim.exchange.networks.tables.buses import TableVoltages
from feedersim.exchange.networks.tables.cells import CABLE_WORDS
from feedersim.exchange.networks.tables.collection import TableCollection
from feedersim.exchange.networks.tables.rows import TableRow
from feedersim.exchange.networks.tables.units import normalised
from feedersim.files.errors import InputError, suggest
from feedersim.model.catalogue import CATALOGUE

R, X = "r_ohm_per_km", "x_ohm_per_km"

_CATALOGUE_HZ = 50
_BY_NORMALISED_NAME = {normalised(name): name for name in CATALOGUE}
_AS_THEY_ARE = ("rating_a", "cable", "faults_per_km_year", "repair_h", "phases")
# Reactance hardly depends on the cross-section, so it is the best measure of an unknown length.
_USUAL_X_OHM_PER_KM = {False: 0.35, True: 0.12}  # by whether it is a cable, at 50 Hz
_USUAL_R_OHM_PER_KM = 0.4
# Two forms of one figure may differ by their rounding.
_SAME_WITHIN, _SAME_WITHIN_OHM = 0.05, 0.005


@dataclass(slots=True)
class LineFigures:
    km: float
    figures: Item
    conductor: str = ""  # the name of its type, if it has one
    assumed: dict[str, str] = field(default_factory=dict)  # how, by key; `km` is among them


def _refusal(row: TableRow, key: str, message: str) -> InputError:
    return InputError([row.problem(key, message)])


def _lacking_half(values: Item) -> str:
    """The key of R if the row has only X, and of X if it has only R."""
    given = [key for key in values if key.startswith(("r_", "x_"))]
    return {"r": "x", "x": "r"}[given[0][0]] + given[0][1:] if given else ""


class LineFigureReader:
    """Its methods raise an InputError for the row."""

    def __init__(self, tables: TableCollection, voltages: TableVoltages) -> None:
        self._tables, self._voltages = tables, voltages
        self._hz = tables.frequency_hz
        self._levels_kv = {voltages.kv(bus) for bus in tables.builder.data["buses"]}
        self._bases_mva: dict[str, float | None] = {}
        self._types: dict[str, list[tuple[TableRow, Item]]] = defaultdict(list)
        for row in tables.rows["conductors"]:
            self._define(row)
            if not {R, X} <= self._per_km(row).keys():
                tables.refuse(row, R, "a conductor needs R and X per km, or per another length")
        tabled = set(self._types)
        for row in tables.rows["lines"]:
            # One row's own figures say nothing of the other lines with that catalogued conductor.
            name = row.values.get("conductor", "")
            if (
                name
                and name.casefold() not in tabled
                and normalised(name) not in _BY_NORMALISED_NAME
            ):
                self._define(row)

    def _define(self, row: TableRow) -> None:
        figures, known = self._per_km(row), self._types[row.values["conductor"].casefold()]
        if "from" in row.values:
            figures.pop("phases", None)
        if {R, X} <= figures.keys() and all(figures != other for _, other in known[:10]):
            known.append((row, figures))

    def _factors(self, suffix: str) -> list[tuple[str, str, float]]:
        """Each key that a table may have, the figure that it gives, and the factor between them."""
        omega = 2 * math.pi * self._hz
        same = ("r_ohm", "x_ohm", "r0_ohm", "x0_ohm", "c_nf", "c0_nf")
        forms = [(key, key, 1.0) for key in same]
        forms += [("b_us", "c_nf", 1e3 / omega), ("b0_us", "c0_nf", 1e3 / omega)]
        forms += [("l_mh", "x_ohm", omega / 1e3)]
        return [(key + suffix, f"{figure}_per_km", factor) for key, figure, factor in forms]

    def _converted(self, values: Item, suffix: str) -> Item:
        figures: Item = {}
        for key, figure, factor in self._factors(suffix):
            if key in values:
                figures.setdefault(figure, values[key] * factor)
        return figures

    def _per_km(self, row: TableRow) -> Item:
        values = row.values
        figures = self._converted(values, "_per_km")
        if (cable := CABLE_WORDS.get(normalised(values.get("type", "")))) is not None:
            figures["cable"] = cable
        figures |= {key: values[key] for key in _AS_THEY_ARE if key in values}
        if figures.get("rating_a") == 0:  # which load-flow programs write for no limit
            del figures["rating_a"]
        return figures

    def _totals(self, row: TableRow, per_km: Item) -> Item:
        """Of the whole line, though under the keys of the figures per km."""
        values, totals = row.values, self._converted(row.values, "")
        in_pu = {key.removesuffix("_pu"): value for key, value in values.items() if "_pu" in key}
        if not in_pu:
            return totals
        given = totals.keys() | per_km.keys()
        # Where ohms are given too, per unit only checks them.
        is_needed = not {R, X} <= given and any(in_pu.values())
        base_ohm = self._base_ohm(row, is_needed)
        if base_ohm is None and any(in_pu.values()):
            return totals
        base_ohm = base_ohm or 1
        from_pu = {
            f"{symbol}_{'us' if symbol[0] == 'b' else 'ohm'}": (
                value * (1e6 / base_ohm if symbol[0] == "b" else base_ohm)
            )
            for symbol, value in in_pu.items()
        }
        from_pu = self._converted(from_pu, "")
        _check_alike(row, totals, from_pu, "in per unit; check the base")
        return from_pu | totals

    def _base_ohm(self, row: TableRow, is_needed: bool) -> float | None:
        if row.file not in self._bases_mva:
            self._bases_mva[row.file] = self._tables.figure("base_mva", row.file)
        bus, mva = row.values["from"], row.values.get("base_mva") or self._bases_mva[row.file]
        stated_kv = self._tables.in_titles("kv", row.file)
        if not mva:
            lack = "a base power; add --assume base_mva=MVA"
        elif self._voltages.is_default(bus):
            lack = "a base voltage; add a column or table of kV, or --assume kv=KV"
        elif stated_kv and stated_kv not in self._levels_kv:
            lack = f"one base voltage, but no bus has the title's {stated_kv:g} kV; correct one"
        else:
            return float(self._voltages.kv(bus) ** 2 / mva)
        if is_needed:
            first = next(each for each in self._tables.rows["lines"] if each.file == row.file)
            raise _refusal(first, "", f"impedances in per unit need {lack}")
        return None

    def _of_type(self, row: TableRow, name: str, own: Item, is_complete: bool) -> LineFigures:
        """What the row takes from its conductor's name."""
        known = self._types.get(name.casefold(), [])
        if not known and (listed := _BY_NORMALISED_NAME.get(normalised(name))):
            result = LineFigures(0, dict(CATALOGUE[listed]), listed)
            if self._hz != _CATALOGUE_HZ and not is_complete and X not in own:
                result.figures[X] = round(result.figures[X] * self._hz / _CATALOGUE_HZ, 6)
                result.assumed[X] = f"the catalogue's, at {self._hz:g} Hz"
            return result
        if is_complete:  # only a row with the same R and X is the same conductor
            known = [each for each in known if all(each[1][key] == own.get(key) for key in (R, X))]
        elif not known and not name and (lacking := _lacking_half(row.values)):
            raise _refusal(row, lacking, "is not given; fill it, or name a conductor")
        elif not known:
            advice = (
                f"'{name}' is not in the catalogue; {suggest(name, CATALOGUE)} Or"
                if name
                else "name one, or"
            )
            message = f"{advice} give R and X in this row or in a table of conductors"
            raise _refusal(row, "conductor", message)
        elif other := next(
            (r for r, f in known if (f[R], f[X]) != (known[0][1][R], known[0][1][X])), None
        ):
            rows = f"rows {known[0][0].row} and {other.row}"
            raise _refusal(row, "conductor", f"'{name}' differs in {rows}; give this row's R and X")
        if not known:
            return LineFigures(0, {}, name)
        return LineFigures(0, dict(known[0][1]), known[0][0].values["conductor"])

    def of_line(self, row: TableRow) -> LineFigures | None:
        """None for a line without impedance."""
        values, own = row.values, self._per_km(row)
        totals = self._totals(row, own)
        if km := values.get("km"):
            by_length = {key: own[key] * km for key in own.keys() & {R, X}}
            _check_alike(row, by_length, totals, "for the whole line; keep one of the two")
        is_complete = {R, X} <= own.keys() | totals.keys()
        if is_complete and not any(own.get(key) or totals.get(key) for key in (R, X)):
            return None
        name = values.get("conductor", "")
        if not name and not is_complete and "cable" not in own:
            name = values.get("type", "")
        result = self._of_type(row, name, own, is_complete)
        of_type = result.figures
        if not km:
            if not {R, X} <= totals.keys():
                if km == 0 and not totals.keys() & {R, X}:
                    return None
                raise _refusal(row, "km", "is needed with figures per km; fill it")
            km, result.assumed["km"] = self._estimated_km(totals, of_type | own)
        figures = of_type | {key: total / km for key, total in totals.items()} | own
        if values.get("rating_mva") and "rating_a" not in own:
            kv = self._voltages.kv(values["from"])
            figures["rating_a"] = round(1000 * values["rating_mva"] / math.sqrt(3) / kv, 1)
        if of_type and any(not math.isclose(figures[key], of_type[key]) for key in (R, X)):
            result.conductor += ", own figures"
        result.km = km
        result.figures = {
            key: float(f"{value:.15g}") if isinstance(value, float) else value
            for key, value in figures.items()
        }
        return result

    def _estimated_km(self, totals: Item, per_km: Item) -> tuple[float, str]:
        for key in (X, R):
            if totals[key] and per_km.get(key):
                return float(f"{totals[key] / per_km[key]:.12g}"), "from its conductor's figures"
        usual = _USUAL_X_OHM_PER_KM[bool(per_km.get("cable"))] * self._hz / _CATALOGUE_HZ
        km, how = totals[X] / usual, f"from X, at {usual:g} Ω/km"
        if not km:
            km, how = totals[R] / _USUAL_R_OHM_PER_KM, f"from R, at {_USUAL_R_OHM_PER_KM:g} Ω/km"
        return max(float(f"{km:.3g}"), 1e-6), how


def _check_alike(row: TableRow, first: Item, second: Item, how: str) -> None:
    for key in (key for key in (R, X) if key in first and key in second):
        one, other = first[key], second[key]
        if not math.isclose(one, other, rel_tol=_SAME_WITHIN, abs_tol=_SAME_WITHIN_OHM):
            message = f"is {one:.4g} Ω by one column, but {other:.4g} Ω by the one {how}"
            raise _refusal(row, key.removesuffix("_per_km"), message)
