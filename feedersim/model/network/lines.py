"""Lines and cables, their conductors, and the coupling of parallel circuits."""

from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, ConfigDict, Field, model_validator

from feedersim.model.base import Model, Name, NonNegative, Positive
from feedersim.model.fault_types import Wires

Rows = tuple[tuple[Annotated[float, Field(ge=-1e12, le=1e12)], ...], ...]


def _symmetric(rows: Rows) -> Rows:
    """The whole matrix, from itself or from its lower triangle."""
    size, lengths = len(rows), [len(row) for row in rows]
    if not 1 <= size <= 3 or lengths not in ([size] * size, list(range(1, size + 1))):
        raise ValueError(
            "give a row for each of up to three phases, whole or as far as the diagonal; "
            "a neutral wire must be reduced into the phases"
        )
    whole = tuple(tuple(rows[max(i, j)][min(i, j)] for j in range(size)) for i in range(size))
    if lengths[0] == size and not np.allclose(rows, whole, rtol=1e-3, atol=0):
        raise ValueError("the matrix must be symmetric; check the figures off the diagonal")
    if np.linalg.eigvalsh(whole)[0] < -1e-6 * np.abs(whole).max():
        raise ValueError(
            "no line has this matrix: the figures on the diagonal must be positive, and "
            "larger than the others"
        )
    return whole


Matrix = Annotated[Rows, AfterValidator(_symmetric)]
_SEQUENCE_KEYS = {
    "r_matrix_ohm_per_km": ("r_ohm_per_km", "r0_ohm_per_km"),
    "x_matrix_ohm_per_km": ("x_ohm_per_km", "x0_ohm_per_km"),
    "c_matrix_nf_per_km": ("c_nf_per_km", "c0_nf_per_km"),
}


def _sequence_values(matrix: Rows) -> tuple[float, float]:
    """Positive and zero, of the transposed line. A single wire has its own figure for both."""
    size = len(matrix)
    own = sum(matrix[i][i] for i in range(size)) / size
    mutual = (sum(map(sum, matrix)) / size - own) / max(size - 1, 1)
    return max(own - mutual, 0), max(own + 2 * mutual, 0)


class Conductor(Model):
    """Given by sequence values, or by matrices, from which the sequence values then follow."""

    model_config = ConfigDict(json_schema_extra=lambda schema: schema.update(required=[]))

    r_ohm_per_km: NonNegative
    x_ohm_per_km: NonNegative
    r0_ohm_per_km: NonNegative
    x0_ohm_per_km: NonNegative
    c_nf_per_km: NonNegative = 0
    c0_nf_per_km: NonNegative = 0
    rating_a: Positive | None = None
    withstand_ka_1s: Positive | None = None
    end_temperature_c: Annotated[float, Field(ge=20, le=400)] = 80
    faults_per_km_year: NonNegative | None = None
    repair_h: NonNegative | None = None
    cable: bool = False  # its faults are all permanent
    # A row for each phase, in the order of the line's `phases`.
    r_matrix_ohm_per_km: Matrix | None = None
    x_matrix_ohm_per_km: Matrix | None = None
    c_matrix_nf_per_km: Matrix | None = None

    @property
    def wire_count(self) -> int | None:
        """None if it has no matrix, and so fits a line of any phases."""
        matrix = self.r_matrix_ohm_per_km or self.c_matrix_nf_per_km
        return len(matrix) if matrix else None

    @model_validator(mode="wrap")
    @classmethod
    def _with_sequence_values(cls, data: Any, build: Callable[[Any], Self]) -> Self:
        """They count as not written, so a saved conductor has its matrices alone."""
        given = [k for k in _SEQUENCE_KEYS if isinstance(data, dict) and data.get(k) is not None]
        if not given:
            return build(data)
        if len({*given} & {"r_matrix_ohm_per_km", "x_matrix_ohm_per_km"}) == 1:
            raise ValueError("give r_matrix_ohm_per_km and x_matrix_ohm_per_km together")
        for key in given:
            if twice := [each for each in _SEQUENCE_KEYS[key] if each in data]:
                raise ValueError(f"give either {key} or {twice[0]}")
        derived = [each for key in given for each in _SEQUENCE_KEYS[key]]
        conductor = build({**data, **dict.fromkeys(derived, 1)})
        if len({len(getattr(conductor, key)) for key in given}) > 1:
            raise ValueError("its matrices differ in size; give each a row for every phase")
        for key in given:
            values = _sequence_values(getattr(conductor, key))
            conductor.__dict__.update(zip(_SEQUENCE_KEYS[key], values, strict=True))
        conductor.model_fields_set.difference_update(derived)
        conductor._check_impedance()
        return conductor

    def heated(self, factor: float) -> Self:
        """With its resistance multiplied, and no more heating to come."""
        hot: dict[str, Any] = {"end_temperature_c": 20}
        resistances = {k: factor * getattr(self, k) for k in _SEQUENCE_KEYS["r_matrix_ohm_per_km"]}
        if matrix := self.r_matrix_ohm_per_km:
            hot["r_matrix_ohm_per_km"] = tuple(tuple(factor * x for x in row) for row in matrix)
        copy = self.model_copy(update=hot | resistances)
        copy.model_fields_set.difference_update(resistances if matrix else ())
        return copy

    @model_validator(mode="after")
    def _has_impedance(self) -> Self:
        self._check_impedance()
        return self

    def _check_impedance(self) -> None:
        positive = self.r_ohm_per_km + self.x_ohm_per_km
        zero = self.r0_ohm_per_km + self.x0_ohm_per_km
        if min(positive, zero) < 1e-6:
            raise ValueError("a conductor needs impedance: give r or x, and r0 or x0, above zero")


class Section(Model):
    conductor: Name
    km: Annotated[float, Field(ge=1e-6, le=5000)]


TOTALS = ("r_ohm", "x_ohm", "r0_ohm", "x0_ohm", "c_nf", "c0_nf")


class Line(Model):
    from_bus: Name = Field(alias="from")
    to_bus: Name = Field(alias="to")
    sections: tuple[Section, ...] = ()
    phases: Wires | None = None  # by default, all that reach it
    earthed: bool = False  # switched off, and earthed at both ends
    # In place of sections. Loading turns them into one section, of a conductor of its own.
    total_km: Annotated[float, Field(ge=1e-6, le=5000)] | None = Field(None, alias="km")
    r_ohm: NonNegative | None = None
    x_ohm: Positive | None = None
    r0_ohm: NonNegative | None = None
    x0_ohm: Positive | None = None
    c_nf: NonNegative = 0
    c0_nf: NonNegative = 0

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        totals = {"km": self.total_km, **{key: getattr(self, key) for key in TOTALS[:4]}}
        missing = [key for key, value in totals.items() if value is None]
        if self.sections and self.model_fields_set & {"total_km", *TOTALS}:
            raise ValueError("give either sections, or km and the total impedances")
        if not self.sections and missing:
            raise ValueError(
                f"give sections, or the totals; of those it lacks {', '.join(missing)}"
            )
        return self

    @property
    def km(self) -> float:
        return sum(section.km for section in self.sections)

    @property
    def has_length(self) -> bool:
        """False for a switch, a series impedance or a regulator, where no faults are placed."""
        return True


class Coupling(Model):
    """The zero-sequence mutual impedance of two circuits, over their whole length."""

    between: tuple[Name, Name]
    r0m_ohm: NonNegative = 0
    x0m_ohm: NonNegative
