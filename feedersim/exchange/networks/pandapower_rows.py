"""One row of a pandapower table, read with checks, and the network that the rows go into."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from feedersim.exchange.networks.network_builder import Item, NetworkBuilder, buses_of
from feedersim.exchange.networks.pandapower_file import ElementRow, Net
from feedersim.files.errors import key_text
from feedersim.loading.validation_messages import problems_from
from feedersim.loading.wiring_checks import wiring_problems
from feedersim.model.base import Model

_MAX_RATING_KA = 1e9


class BadElementError(Exception):
    """The element's data are wrong. The text says how."""


class UnusedElementError(Exception):
    """The element is sound, but has no place in the network. The text says why."""


class Guess(NamedTuple):
    value: Any
    text: str = ""


def rounded(value: float) -> float:
    """Without the noise that a change of unit leaves in the last digits."""
    return float(f"{value:.12g}")


@dataclass(frozen=True, slots=True)
class Row:
    table: str
    index: int
    cells: ElementRow

    @property
    def name(self) -> str:
        return self.text("name") or f"{self.table} {self.index}"

    def __contains__(self, key: str) -> bool:
        return key in self.cells

    def text(self, key: str) -> str:
        return str(self.cells.get(key, "")).strip()

    def flag(self, key: str, default: bool | None = None) -> bool:
        value = self.cells.get(key, default)
        if value is None:
            raise BadElementError(f"{key} is empty")
        if value not in (0, 1):
            raise BadElementError(f"{key} is neither true nor false")
        return bool(value)

    def number(self, key: str, default: float | None = None) -> float:
        value = self.cells.get(key, default)
        if value is None:
            raise BadElementError(f"{key} is empty")
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise BadElementError(f"{key} is not a number")
        if not abs(value) < 1e100:
            raise BadElementError(f"{key} is infinite")
        return value

    def positive(self, key: str, default: float | None = None) -> float:
        if (value := self.number(key, default)) < 1e-100:
            raise BadElementError(f"{key} is not above zero")
        return value

    def optional(self, key: str, factor: float = 1) -> float | None:
        return rounded(self.number(key) * factor) if key in self else None


@cache
def _validator(model: type[Model], key: str) -> TypeAdapter[Any]:
    field = model.model_fields[key]
    bounded: Any = Annotated[field.annotation, *field.metadata, None]
    return TypeAdapter(bounded)


class ImportTarget:
    """The network being built, and what the rows read so far have become in it."""

    def __init__(self, net: Net, builder: NetworkBuilder) -> None:
        self.net, self.builder = net, builder
        self.buses: dict[float, str] = {}
        self.lines: dict[float, str] = {}
        self.line_switches: dict[tuple[str, str], str] = {}  # by line and bus
        self.open_windings: set[tuple[str, float, float]] = set()  # table, element and bus

    def rows(self, table: str) -> list[Row]:
        return [Row(table, index, cells) for index, cells in self.net.get(table, {}).items()]

    def bus(self, row: Row, key: str = "bus") -> str:
        if (index := row.number(key)) not in self.buses:
            raise UnusedElementError("its bus is missing or out of service")
        return self.buses[index]

    def kv(self, bus: str) -> float:
        return float(self.builder.data["buses"][bus]["kv"])

    def check(self, table: str, model: type[Model], item: Item) -> None:
        """Raises what loading would, while it still costs one element and not the whole net."""
        item = {key: value for key, value in item.items() if value is not None}
        try:
            model.model_validate(item)
        except ValidationError as error:
            path, message = next(iter(problems_from(error, model)))
            raise BadElementError(f"{key_text(path)}: {message}" if path else message) from None
        if len(buses := buses_of(item)) > 1:
            around = {bus: self.builder.data["buses"][bus] for bus in buses}
            for problem in wiring_problems({"buses": around, table: {"": item}}):
                raise BadElementError(problem.message)

    def add(
        self,
        table: str,
        model: type[Model],
        name: str,
        item: Item,
        guesses: Mapping[str, Guess] | None = None,
    ) -> str:
        """A guess counts only where the item has no value."""
        gaps = {key: guess for key, guess in (guesses or {}).items() if item.get(key) is None}
        self.check(table, model, item | {key: guess.value for key, guess in gaps.items()})
        name = self.builder.add(table, name, item)
        for key, guess in gaps.items():
            self.builder.assume(table, name, key, *guess)
        return name

    def if_usable(
        self, row: Row, column: str, model: type[Model], key: str, factor: float = 1
    ) -> float | None:
        """For a key that has a default. A bad value costs that value, and not the element."""
        try:
            if (value := row.optional(column, factor)) is not None:
                _validator(model, key).validate_python(value)
        except (BadElementError, ValidationError):
            self.ignore(row, column, "it is out of range, so the default holds")
            return None
        return value

    def rating_a(self, row: Row, key: str, factor: float = 1) -> float | None:
        """From kA. A bad one changes no current, so it does not cost the element."""
        value = row.cells.get(key)
        if isinstance(value, int | float) and 0 < value * factor < _MAX_RATING_KA:
            return rounded(1000 * value * factor)
        if value not in (None, 0, math.inf):  # each is written for no rating
            self.ignore(row, key, "it is not a rating")
        return None

    def ignore(self, row: Row, key: str, why: str) -> None:
        """The element is imported, but without this column."""
        self.builder.leave_out(row.table, row.name, why, key)
