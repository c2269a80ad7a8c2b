"""How a star point is earthed."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from feedersim.files.errors import suggest
from feedersim.model.base import Model, NonNegative, Positive


class Earthing(Model):
    """What lies between a star point and earth."""

    isolated: bool = False
    r_ohm: NonNegative = 0
    x_ohm: NonNegative = 0
    parallel_r_ohm: Positive | None = None

    @property
    def impedance_ohm(self) -> complex:
        series_ohm = complex(self.r_ohm, self.x_ohm)
        if self.parallel_r_ohm is None:
            return series_ohm
        return series_ohm * self.parallel_r_ohm / (series_ohm + self.parallel_r_ohm)


def _earthing_from_word(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if value not in ("solid", "isolated"):
        advice = suggest(value, ["solid", "isolated", "{r_ohm, x_ohm}"])
        raise ValueError(f"'{value}' is not a kind of neutral; {advice}")
    return {"isolated": value == "isolated"}


Neutral = Annotated[Earthing, BeforeValidator(_earthing_from_word)]
