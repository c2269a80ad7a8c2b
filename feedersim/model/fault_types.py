"""The types of fault and the phases of an element, however they are spelt."""

import re
from collections.abc import Iterable
from functools import cache
from itertools import combinations
from typing import Annotated

from pydantic import AfterValidator

THREE_PHASE = "L1-L2-L3"

_PHASE_OF = {"L1": "L1", "L2": "L2", "L3": "L3", "A": "L1", "B": "L2", "C": "L3"}


def canonical_phases(text: str) -> str:
    """`L1-E` from `l1-e` or `A-G`, and `L1-L2-L3` from `abc`."""
    compact = re.sub(r"[\s\-–]", "", text.upper())
    match = re.fullmatch(r"((?:L[123])+|[ABC]+)([EG]?)", compact)
    phases = [_PHASE_OF[name] for name in re.findall(r"L\d|[ABC]", match[1])] if match else []
    if not match or len(set(phases)) < len(phases) or (len(phases) == 1 and not match[2]):
        raise ValueError(f"'{text}' is not a fault type; use L1-E, L2-L3, L2-L3-E or L1-L2-L3")
    return "-".join([*phases, "E"] if match[2] else phases)


Phases = Annotated[str, AfterValidator(canonical_phases)]


def canonical_wires(text: str) -> str:
    """`L3-L1` from `ca` or `l3l1`. The order stays, since a matrix or a winding follows it."""
    try:
        return canonical_phases(re.sub(r"[,+/]", "", text) + "E").removesuffix("-E")
    except ValueError:
        raise ValueError(f"'{text}' is not a list of phases; use L1, L1-L3 or L1-L2-L3") from None


Wires = Annotated[str, AfterValidator(canonical_wires)]


@cache
def poles_in(phases: str) -> tuple[int, ...]:
    """(2, 0) from `L3-L1` or `L3-L1-E`."""
    return tuple(int(name[1]) - 1 for name in phases.split("-") if name != "E")


def wires_text(poles: Iterable[int]) -> str:
    return "-".join(f"L{pole + 1}" for pole in sorted(poles))


@cache
def kind_of(phases: str) -> str:
    usual = {1: "L1", 2: "L2-L3", 3: THREE_PHASE}[len(poles_in(phases))]
    return usual + "-E" * phases.endswith("E")


@cache
def on_poles(phases: str, present: frozenset[int]) -> str | None:
    """This type of fault, or one of its kind on the phases that are present, if they suffice."""
    named = poles_in(phases)
    if present.issuperset(named):
        return phases
    if len(present) < len(named):
        return None
    return wires_text(sorted(present)[: len(named)]) + "-E" * phases.endswith("E")


def all_of_kind(phases: str, present: frozenset[int]) -> list[str]:
    """Every type of fault of this kind that these phases allow."""
    choices = combinations(sorted(present), len(poles_in(phases)))
    return [wires_text(poles) + "-E" * phases.endswith("E") for poles in choices]


def largest_fault(present: frozenset[int]) -> str:
    """Between all the phases that are present, or from the only one to earth."""
    return wires_text(present) + "-E" * (len(present) == 1)
