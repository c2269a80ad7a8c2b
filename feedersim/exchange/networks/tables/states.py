"""Whether a row is switched off, from columns such as `Normally open`, `Status` or `in_service`."""

from collections.abc import Set

from feedersim.exchange.networks.tables.units import normalised

NO_VALUE = frozenset({"n/a", "na", "n.a.", "null", "none", "nan", "-", "--", "\u2013", "\u2014"})
YES = frozenset({"yes", "y", "true", "t", "1", "x", "da", "ja", "oui", "tak"})
NO = frozenset({"no", "n", "false", "f", "0", "ne", "nein", "non", "nie"})
OPEN = frozenset({
    "open", "opened", "normallyopen", "tie", "tieline", "tieswitch", "off", "out", "outofservice",
    "outofsvc", "notinservice", "inactive", "disabled", "disconnected", "offen", "geöffnet",
    "otwarty", "ouvert", "aperto", "abierto", "aberto",
})  # fmt: skip
CLOSED = frozenset({
    "closed", "close", "normallyclosed", "nc", "on", "in", "inservice", "insvc", "active",
    "enabled", "connected", "zu", "geschlossen", "zamknięty", "fermé", "chiuso", "cerrado",
    "fechado",
})  # fmt: skip
STATE_KEYS = ("open", "out_of_service", "closed", "in_service", "status")


def is_off(key: str, text: str, column: Set[str]) -> bool:
    """`column` has all the column's cells, with an empty one if there is any.

    Raises:
        ValueError: The cell can be read in two ways, or in none.
    """
    word = normalised(text)
    if not word.isalpha():
        word = text.removesuffix(".0").removesuffix(",0")
    if word in OPEN or word in CLOSED:
        return word in OPEN
    if word == "no" and key == "open":
        return _no_is_normally_open(text, column)
    if key == "status":
        # Load-flow programs agree that 1 is in service. Nobody agrees on `yes`.
        if word in ("0", "1", "no", "true", "false"):
            return word not in ("1", "true")
        raise ValueError(f"'{text}' cannot be used; write open or closed")
    if word not in YES and word not in NO:
        raise ValueError(f"'{text}' cannot be used; write yes or no")
    return (word in YES) == (key in ("open", "out_of_service"))


def blank_is_off(key: str, text: str, column: Set[str]) -> bool | None:
    """For a cell without a value. In a column of ticks, it is the only way to say no.

    None where it plainly means in service, as no row is marked so.

    Raises:
        ValueError: It may say no, or may be a gap.
    """
    spelt = {cell.lower().removesuffix(".0") for cell in column if cell} - NO_VALUE
    marked = {word for word in spelt if word in YES or normalised(word) in CLOSED}
    if key in ("open", "out_of_service") or not marked:
        return None
    if key == "status" or marked != spelt:
        return False
    if spelt <= YES - {"1", "true", "t"} and not normalised(text):
        return True
    raise ValueError("has no value, and no other row says no; write yes or no")


def _no_is_normally_open(text: str, column: Set[str]) -> bool:
    """Under `Normally open`, NO is "no" beside a yes, and "normally open" beside an NC."""
    others = {normalised(cell) for cell in column} - {"no"}
    as_answer, as_position = bool(others & (YES | NO)), bool(others & CLOSED)
    if text.lower() != "no" or (as_position and not as_answer):  # as in N.O. and N/O
        return True
    # An answer would be given in every row, and a position only in those that differ.
    if not as_position and (as_answer or not others or not text.isupper()):
        return False
    raise ValueError(f"'{text}' may be 'no' or 'normally open'; write open or closed")
