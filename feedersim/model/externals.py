"""Real devices outside the scheme, whose GOOSE signals its conditions use."""

from typing import Annotated

from pydantic import AfterValidator, Field

from feedersim.model.base import Count, Model, Name
from feedersim.model.conditions import Signal

Place = Annotated[tuple[Count, ...], Field(min_length=1, max_length=16)]


class Member(Model):
    """Where a signal lies in a data set: an index from 0, and then those within structures."""

    value: Place
    quality: Place | None = None


def _signal_name(text: str) -> str:
    stage, _, name = text.rpartition(".")
    if name not in (("start", "trip") if stage else ("open",)):
        raise ValueError(f"'{text}' is not a signal; write STAGE.start, STAGE.trip or open")
    return text


def _mac(text: str) -> str:
    digits = text.upper().replace(":", "-").split("-")
    if len(digits) != 6 or not all(
        len(d) == 2 and set(d) <= set("0123456789ABCDEF") for d in digits
    ):
        raise ValueError(f"'{text}' is not an address; write it like 01-0C-CD-01-00-01")
    return "-".join(digits)


class External(Model):
    control_block: Name  # its gocbRef
    app_id: Annotated[int, Field(ge=0, le=0xFFFF)] | None = None
    mac: Annotated[str, AfterValidator(_mac)] | None = None
    conf_rev: Count = 1
    signals: dict[Annotated[str, AfterValidator(_signal_name)], Member] = Field(min_length=1)

    def member(self, signal: Signal) -> Member:
        return self.signals[signal.local_name]
