"""Whether a column that is not read changes currents, judged by its header and by its cells."""

import re
from collections.abc import Set
from enum import Enum

from feedersim.exchange.networks.tables.advice.flags import GENERATION, Texts, choice_text, flag
from feedersim.exchange.networks.tables.header import NUMBER_START, Title
from feedersim.exchange.networks.tables.states import CLOSED, NO, NO_VALUE, OPEN, YES
from feedersim.exchange.networks.tables.units import (
    IMPEDANCE_UNITS,
    KM,
    KV,
    PER_UNIT,
    POWER_UNITS,
    has_word,
    normalised,
    units_in,
    words,
)
from feedersim.files.table_cells import cell_number


class Bearing(Enum):
    """Of an unknown column on the currents. The value is the reason that is given for it."""

    NONE = "it has no bearing on currents"
    REMARK = "remarks are not read"
    UNKNOWN = "an unknown column"
    RATING = "a line's rated voltage is not the network's"
    POSSIBLE = "not read, though it may change currents; say what it holds with --column"
    SAYS_OFF = "not read, though it may change currents: a row may be open or out of service"
    LIKELY = "looks as if it changes currents, but is not understood"


_REMARKS = r"notes?|comments?|remarks?|description|bemerkung(en)?|uwagi"
_HARMLESS = (
    r"owner|area|zone|region|date|year|cost|loss(es)?|drop|results?|loading|flow|extendable|pfe"
    r"|vm|va|angle|[vpq]m(in|ax)|ang(min|max)|rate[bc]?|unnamed|index|coord|subnet"
)
_COUNTER = re.compile(r"((line|branch|section|serial|s|sl|sr) )?(no|nr|number)")
_STATE = (
    r"status|state|service|open|closed|ties?|switch(ed)?|(dis)?connected|energi[sz]ed"
    r"|.*zustand|betrieb|trennstelle|stan|stanje|[eé]tat|stato|estado"
)
_COUNT = r"parallel|circuits|cables|systems|systeme|qty|quantity|runs|units|anzahl|torów"
_NO_COUNT = r"customers?|kunden|poles?|masten?|joints?|muffen|faults?"
_SERIES = r"[rxzb]|impedance|resistance|reactance|susceptance|capacitance|mutual"
_ELECTRICAL = {
    "lines": f"{_SERIES}|length|tap|ratio|shift|voltage|kv",
    "conductors": _SERIES,
    "transformers": f"{_SERIES}|tap|ratio|[uv]kr?|neutral|earthing|grounding|[rx]n",
    "sources": f"{_SERIES}|ik|isc|sk|ssc|mvasc|fault|ka|mva|kw|mw|earthing|grounding",
    "generators": f"{_SERIES}|xd|ik|isc",
}
_DOUBTFUL = "|".join(
    [*_ELECTRICAL.values(), _STATE, _COUNT, "phases?|ph|scaling|gs|bs|ip|iq|ct|load|power|demand"]
)
_SLOWER_REACTANCE = r"xd[sp]?|xqs?|transient|synchronous"
_EARTHING = (
    r"(un)?(earthed|grounded)|solid(ly)?|isol(ated|iert|é|ato)|izolowany|aislado|petersen"
    r"|gelöscht|starr|compensated|kompensiert|resonant"
)
_PLANT = f"{GENERATION}|synchronous|chp|gensets?|bess"
_OF_TAP_CHANGER = {"min", "max", "step", "neutral", "side"}
SAYS_OFF = re.compile(
    r"\b(open|tie|out of (service|use)|not in (service|use)|N\.O\b|N/O|stand-?by|spare|reserve"
    r"|decommissioned|disconnected|de-?energi[sz]ed|switched off|offline|removed|planned|future"
    r"|offen|außer betrieb)\b",
    re.IGNORECASE,
)
_UNMISTAKABLY_OPEN = OPEN - {"off", "out"}
_COUNTED = ("lines", "transformers", "generators", "motors")
_MOST_COUNT = 20


class UnreadColumn:
    """`keys` are those of the table's columns that are read."""

    def __init__(self, table: str, title: Title, cells: Texts, keys: Set[str]) -> None:
        self._table, self._title, self._cells, self._keys = table, title, cells, keys
        self._values = {cell for cell in cells if cell and cell.lower() not in NO_VALUE}
        self._spelt = {normalised(value) for value in self._values}
        self._numbers = {cell_number(value) for value in self._values}
        self._units = {title.unit_below, *units_in(title.text)}
        self._words = words(title.text)
        self.offered: list[str] = []  # the keys that the advice of `judged` names

    def _says(self, pattern: str) -> bool:
        return has_word(self._title.text, pattern)

    def _holds(self, pattern: str) -> bool:
        return any(has_word(value, pattern) for value in self._values)

    def judged(self) -> tuple[Bearing, str]:
        """With the advice for one that stops the import."""
        if not self._title.text and (self._title.place == 0 or not self._values):
            return Bearing.NONE, ""  # pandas saves its index so
        if not self._values or self._table == "settings":
            is_harmless = self._says(f"{_REMARKS}|{_HARMLESS}")
            return Bearing.NONE if is_harmless else Bearing.UNKNOWN, ""
        if not self._says(_REMARKS) and (advice := self._advice_by_words_in_cells()):
            return Bearing.LIKELY, advice
        if any(map(SAYS_OFF.search, self._values)):
            return Bearing.SAYS_OFF, ""
        if self._says(_REMARKS):
            return Bearing.POSSIBLE if self._holds_plants() else Bearing.REMARK, ""
        if self._table == "lines" and self._is_rated_voltage():
            return Bearing.RATING, ""
        if self._is_harmless():
            return Bearing.NONE, ""
        if advice := self._advice_by_header():
            return Bearing.LIKELY, advice
        return Bearing.POSSIBLE if self._is_doubtful() else Bearing.UNKNOWN, ""

    def _flag(self, key: str) -> str:
        self.offered.append(key)
        return flag(self._title, key)

    def _holds_plants(self) -> bool:
        # Beside PQ, PV is a kind of bus.
        is_plant = any(re.fullmatch(_PLANT, word) for word in self._spelt)
        return self._table == "loads" and "pq" not in self._spelt and is_plant

    def _advice_by_words_in_cells(self) -> str:
        if self._spelt & _UNMISTAKABLY_OPEN and self._table != "conductors":
            is_of_branch = self._table in ("lines", "switches")
            if is_of_branch or self._spelt <= OPEN | CLOSED:
                return f"if it says what is open or out of service, add {self._flag('status')}"
        if self._holds_plants():
            return "move the rows of generators to a table called `generators`"
        lacks_neutral = self._table in ("sources", "transformers") and "neutral" not in self._keys
        if lacks_neutral and self._holds(_EARTHING):
            return f"if it is the earthing of the neutral, add {self._flag('neutral')}"
        return ""

    def _is_rated_voltage(self) -> bool:
        """A cable's is written like 12/20."""
        is_voltage = self._says("voltage") or bool(self._units & {*KV})
        has_pair = any(re.match(r"[\d.,]+ ?/ ?\d", value) for value in self._values)
        return is_voltage and (has_pair or self._says("rated|rating|insulation|max.*|u[mr]"))

    def _is_harmless(self) -> bool:
        if self._says(_HARMLESS) or self._numbers == {0}:
            return True
        if self._table == "generators" and self._says(_SLOWER_REACTANCE):
            return "xd_percent" in self._keys and not self._says("xdss|sub")
        if self._table == "lines" and self._has_impedance():
            name = "".join(word for word in self._words if word not in ("ohm", "per", "pu", *KM))
            if name in ("z", "z1", "impedance"):  # it follows from R and X
                return True
            if name in ("x", "y") and self._units <= {"", *KM} and self._units != {""}:
                return not self._says("per") and "/" not in self._title.text  # a coordinate
            if self._says("load|utili[sz]ation") and "percent" in self._units:
                return True
        return bool(_COUNTER.fullmatch(" ".join(self._words)))

    def _has_impedance(self) -> bool:
        symbols = {key.partition("_")[0] for key in self._keys}
        return "conductor" in symbols or ("r" in symbols and bool(symbols & {"x", "l"}))

    def _are_flags(self) -> bool:
        return all(len(word) <= 1 or word in YES | NO | OPEN | CLOSED for word in self._spelt)

    def _may_be_counts(self) -> bool:
        return self._numbers <= {*range(1, _MOST_COUNT + 1)} and self._numbers != {1}

    def _advice_by_header(self) -> str:
        """Empty unless the header and the cells agree that it changes currents."""
        if self._table == "generators" and self._says(_SLOWER_REACTANCE):
            return 'a fault needs the subtransient X"d, so put that in a column `xdss_percent`'
        if self._numbers == {1} or ("tap" in self._words and _OF_TAP_CHANGER & {*self._words}):
            return ""
        says_count = self._says(_COUNT) and not self._says(_NO_COUNT)
        if says_count and self._table in _COUNTED and self._may_be_counts():
            return f"if it counts those in parallel, add {self._flag('parallel')}"
        if self._says(_STATE) and self._are_flags() and len({*self._cells}) > 1:
            choices = {
                "yes, x or 1 means in service": [self._flag("in_service")],
                "it means open or out of service": [self._flag("out_of_service")],
            }
            return f"add {choice_text(choices)}"
        if (self._says("phases?|ph|scaling") and self._are_flags()) or self._is_electrical():
            return f"say what it holds with {flag(self._title, 'KEY')}"
        return ""

    def _is_electrical(self) -> bool:
        if self._table not in _ELECTRICAL or not all(map(NUMBER_START.match, self._values)):
            return False
        telling = {*IMPEDANCE_UNITS}
        if self._table == "lines":
            if self._says("voltage") and self._units & {*PER_UNIT}:  # a load flow's result
                return False
            telling |= {*(() if "km" in self._keys else KM)}
            telling |= {*(() if self._has_impedance() else PER_UNIT)}
        units = {unit for unit in self._units if len(unit) > 1}
        return self._says(_ELECTRICAL[self._table]) or bool(units & telling)

    def _is_doubtful(self) -> bool:
        """No list has the words of every language, so the look of the cells counts too."""
        if self._says(_DOUBTFUL) or self._units & {*POWER_UNITS, *KV, *KM, *PER_UNIT}:
            return True
        if self._may_be_counts():
            ones = sum(cell_number(cell) == 1 for cell in self._cells)
            is_mostly_one = 2 * ones >= sum(map(bool, self._cells))
            return self._table in _COUNTED and (is_mostly_one or self._numbers == {2})
        return len({*self._cells}) == 2 and (self._numbers <= {None, 0, 1})
