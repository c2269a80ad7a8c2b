"""What one header means in one table, by its own words or by the user's `--column`."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate

from feedersim.exchange.networks.tables.columns import BARE, QUANTITIES, Quantity
from feedersim.exchange.networks.tables.units import (
    ALL_UNITS,
    KM,
    bracketed_unit,
    length_after_per,
    normalised,
    units_in,
    words,
)
from feedersim.files.errors import Problem, input_error, suggest

IGNORE = "ignore"
CHOSEN, USUAL = -1, 0  # ranks; a name that gives way has a higher one

# As in `ohm/100 m` or `pu x 10^-3`. A thousand feet is a unit of its own.
_MULTIPLE = re.compile(
    r"(?<!\d)10+ ?(m|km|mi|ohms?|pu)\b|(?<!\d)100? ?ft|10 ?(\^|-\d)|\de-\d", re.I
)
_LEGEND = re.compile(r"(\w+)\s*=\s*([^\W\d_][^=,;/|()\[\]]*?)\s*(?=\w+\s*=|[,;/|)\]]|$)")


@dataclass(frozen=True, slots=True)
class Meaning:
    quantity: Quantity
    name: str  # the header without its unit
    unit: str = ""
    rank: int = USUAL

    @property
    def lacks_unit(self) -> bool:
        return not self.unit and any(self.quantity.keys.values())

    @property
    def key(self) -> str:
        return (self.quantity.in_unit(self.unit) or (self.quantity.key,))[0]


def _index(table: str) -> dict[str, list[tuple[Quantity, int]]]:
    index = defaultdict(list)
    for quantity in QUANTITIES[table]:
        for place, name in enumerate(quantity.names, start=1):
            index[name.rstrip("?")].append((quantity, place if name.endswith("?") else USUAL))
    return dict(index)


_INDEX = {table: _index(table) for table in QUANTITIES}


def legend_in(text: str) -> dict[str, str]:
    """`3=Slack 1=Load` says what the codes in a column mean."""
    return {code.casefold(): word for code, word in _LEGEND.findall(text)}


def _names_and_units(title: str) -> Iterator[tuple[str, str]]:
    rest, unit = bracketed_unit(title)
    if unit:
        yield normalised(rest) or (BARE if unit != "pu" else ""), unit
        if normalised(rest) == unit:  # as in `kW [kW]`
            yield BARE, unit
    name = normalised(re.sub(r"[(\[][^()\[\]]*=[^()\[\]]*[)\]]", "", title))
    yield name, ""
    if len(name) > 1 and name in ALL_UNITS and name not in ("va", "pu"):  # Va is an angle
        yield BARE, name
    parts = words(title)
    ends = list(accumulate(map(len, parts)))
    for cut in range(1, len(name) if parts != ["bus"] else 0):
        # `S (kVA)` is not Sk in VA, nor is `Bs` B in siemens.
        word = parts[min(bisect(ends, cut), len(parts) - 1)]
        if cut not in ends and (word in ALL_UNITS or len(word) < 3):
            continue
        if name[cut:] in ALL_UNITS:
            yield name[:cut], name[cut:]
            yield name[:cut].removesuffix("in"), name[cut:]
        if cut > 1 and name[:cut] in ALL_UNITS:
            yield name[cut:], name[:cut]


@lru_cache(maxsize=4096)
def meaning_of(table: str, title: str, unit_below: str = "") -> Meaning | None:
    """None if the name is unknown, or if its unit cannot be that of the quantity."""
    for name, own in _names_and_units(title[:100]):
        for quantity, rank in _INDEX[table].get(name, ()):
            unit = own or unit_below or quantity.implied_units.get(name, "")
            if own and unit_below and quantity.in_unit(own) != quantity.in_unit(unit_below):
                continue
            if not unit or quantity.in_unit(unit):
                return Meaning(quantity, name, unit, rank)
    if (table, title.lower()) == ("generators", "xd_percent"):
        # The network file's key is X"d, but under any other spelling Xd is the synchronous one.
        return Meaning(_INDEX[table]["xdss"][0][0], "xdss", "percent", rank=1)
    return meaning_of(table, unit_below) if unit_below and not title else None


def in_own_unit(meaning: Meaning, table: str, title: str, unit_below: str) -> Meaning:
    """The meaning that the user chose, in the unit that the header states.

    Raises:
        ValueError: That unit is one of another quantity.
    """
    quantity, own = meaning.quantity, meaning_of(table, title)
    meaning = replace(meaning, rank=CHOSEN)
    if not any(quantity.keys.values()):
        return meaning
    if own and own.unit and own.key == meaning.key == "kv":  # it may say that it is to neutral
        return replace(own, rank=CHOSEN)
    if own and own.quantity is quantity and own.name not in quantity.implied_units:
        stated = [unit_below, own.unit]
    else:
        stated = [unit_below, *units_in(title)]
    stated = [unit for unit in stated if unit]
    for unit in stated:
        if found := quantity.in_unit(unit):
            lost_length = (
                found[0] != "km" and "per_km" not in found[0] and {*stated} & {*KM} - {"m"}
            )
            if lost_length or _MULTIPLE.search(title):
                raise ValueError("its unit is not known; convert the column to one that is")
            # Many tables say `ohm` of figures that are per km, and only the user can know.
            if meaning.key == f"{found[0]}_per_km":
                return replace(meaning, unit=meaning.unit if found[1] == 1 else f"{unit}km")
            return replace(meaning, unit=unit)
    if (length := length_after_per(title)) and {*stated} <= {*KM, *("per" + each for each in KM)}:
        unit = re.sub("(per)?km$", "", meaning.unit) + length  # as in `R per km`
        if quantity.in_unit(unit) and not _MULTIPLE.search(title):
            return replace(meaning, unit=unit)
    if wrong := [unit for unit in stated if len(unit) > 1]:
        raise ValueError(f"is in {wrong[0]}, so it cannot be {meaning.key}; choose another key")
    return meaning


class ChosenColumns:
    """The user's `--column` flags. A header may be `columnN` or `*`, and may follow `SHEET:`."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._keys = {header: str(key).strip() for header, key in columns.items()}
        self._used: set[str] = set()
        self._titles: dict[str, str] = {}
        for header, key in self._keys.items():
            if key.lower() != IGNORE and not any(meaning_of(table, key) for table in QUANTITIES):
                known = {key for each in QUANTITIES.values() for one in each for key in one.keys}
                advice = suggest(key, sorted(known))
                raise input_error("column", f"{header}={key}: there is no such key; {advice}")

    def flag_for(self, sheet: str, titles: Sequence[str], place: int) -> str | None:
        """The header of the flag that speaks of this column. One that names the sheet wins."""
        title = titles[place]
        matches = []
        for flag in self._keys:
            in_sheet = _in_sheet(flag, sheet)
            header = (flag.partition(":")[2] if in_sheet else flag).strip()
            if header == "*":
                matches.append((2, not in_sheet, flag))
            elif header == title or header.lower() == f"column{place + 1}":
                matches.append((0, not in_sheet, flag))
            elif header not in titles and normalised(header) == normalised(title) != "":
                matches.append((1, not in_sheet, flag))
        return min(matches)[2] if matches else None

    def key_of(self, flag: str) -> str:
        return self._keys[flag]

    def ignores(self, flag: str | None) -> bool:
        return flag is not None and self._keys[flag].lower() == IGNORE

    def ignores_all(self, sheet: str, titles: Sequence[str], places: Sequence[int]) -> bool:
        """For a sheet that is no known table. A flag that ignores a column there has its way."""
        flags = [self.flag_for(sheet, titles, place) for place in places]
        own = [flag for flag in flags if flag and self.ignores(flag) and _in_sheet(flag, sheet)]
        self._used.update(own)
        return 0 < len(own) == len(flags)

    def ignores_sheet(self, sheet: str) -> bool:
        """`SHEET:*=ignore` does, unless other flags pick columns out of that sheet."""
        flags = [flag for flag in self._keys if _in_sheet(flag, sheet)]
        if len(flags) == 1 and flags[0].endswith("*") and self._keys[flags[0]].lower() == IGNORE:
            self._used.add(flags[0])
            return True
        return False

    def note(self, title: str, flag: str | None) -> None:
        """A header that was found, and the flag that was applied to it."""
        self._titles[normalised(title)] = title
        self._used.add(flag or "")

    def unused(self) -> list[Problem]:
        """A flag that does nothing would leave the user believing that it had."""
        return [
            Problem(
                "column",
                None,
                f"{flag}={key}",
                "the table with this header has no such key"
                if normalised(flag) in self._titles
                else f"no known table has this header; {suggest(flag, self._titles.values())}",
            )
            for flag, key in self._keys.items()
            if flag not in self._used
        ]


def _in_sheet(flag: str, sheet: str) -> bool:
    prefix, _, header = flag.partition(":")
    return bool(header) and normalised(prefix.removesuffix(".csv")) == normalised(sheet)
