"""How a link between two devices is written, and the named profiles."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_serializer, model_validator

from feedersim.files.delay_records import DelayRecord, read_delays
from feedersim.files.errors import closest_match, suggest
from feedersim.files.reading import why_unreadable
from feedersim.model.base import Fraction, Milliseconds, Model, NonNegative

_PUBLIC_LOSS = 1e-3
_PRIVATE_LOSS = 1e-5
_MOST_PATHS = 4


def _profile(delays_ms: tuple[float, ...], loss: float, **more: float) -> dict[str, Any]:
    percentiles_ms = dict(zip((50, 95, 99, 99.9), delays_ms, strict=True))
    return {"percentiles_ms": percentiles_ms, "loss": loss, "min_ms": None, **more}


# docs/links.md gives the basis of each row.
PROFILES: dict[str, dict[str, Any]] = {
    "fibre": {"latency_ms": 1},
    "5g-urllc": _profile((1.5, 1.9, 2.0, 2.6), _PRIVATE_LOSS),
    "5g-private": _profile((12, 18, 21, 23), _PRIVATE_LOSS),
    "5g": _profile((15, 23, 28, 190), _PUBLIC_LOSS, min_ms=12, samples=3166),
    "5g-rural": _profile((27, 621, 1057, 1457), _PUBLIC_LOSS, min_ms=14, samples=2567),
    "4g": _profile((70, 120, 300, 1000), _PUBLIC_LOSS, samples=20),
    "4g-lte": _profile((56, 93, 159, 668), 0.0043, min_ms=26, loss_burst_ms=160, samples=8998),
}

SECONDS_PER_YEAR = 365 * 24 * 3600

_CONSTANT = re.compile(r"(\d+(?:\.\d*)?|\.\d+)\s*(ms|s)", re.IGNORECASE)
_DELAY_KEYS = ("profile", "latency_ms", "percentiles_ms", "file", "paths")
_PATH_KEYS = ("delay_burst_ms", "in_order", "wake_up")
_FORMS = f"a profile ({', '.join(PROFILES)}), a constant such as 40ms, or a file of delays"

PositiveMs = Annotated[float, Field(gt=0, le=60_000)]


class Outages(Model):
    """Spells in which a link carries nothing. Their starts and lengths are random."""

    per_year: NonNegative
    mean_s: Annotated[float, Field(ge=1e-3, le=SECONDS_PER_YEAR)]

    @property
    def share(self) -> float:
        """Of the time."""
        return self.per_year * self.mean_s / SECONDS_PER_YEAR

    @model_validator(mode="after")
    def _fit_into_a_year(self) -> Self:
        if self.share >= 1:
            raise ValueError("these outages would fill the whole year; lower per_year or mean_s")
        return self


class WakeUp(Model):
    """A modem that has sent nothing for longer than `after_s` needs `delay_ms` to wake."""

    after_s: Annotated[float, Field(gt=0, le=3600)]
    delay_ms: PositiveMs


class LinkSettings(Model):
    profile: str | None = None
    latency_ms: Milliseconds | None = None
    percentiles_ms: dict[Annotated[float, Field(gt=0, lt=100)], PositiveMs] | None = None
    min_ms: PositiveMs | None = None
    max_ms: PositiveMs | None = None
    file: DelayRecord | None = None
    delay_burst_ms: Milliseconds = 400
    loss: Fraction = 0
    loss_burst_ms: PositiveMs | None = None
    in_order: bool = True
    samples: Annotated[int, Field(ge=1)] | None = None  # how many measurements gave the percentiles
    outages: Outages | None = None
    wake_up: WakeUp | None = None
    paths: "tuple[Link, ...] | None" = None

    @property
    def label(self) -> str:
        usual_loss = PROFILES[self.profile].get("loss", 0) if self.profile else 0
        if self.paths:
            labels = (path.label for path in self.paths)
            delay = " + ".join(f"({label})" if "," in label else label for label in labels)
        elif self.profile:
            delay = self.profile
        elif self.file:
            delay = Path(self.file.path).name
        else:
            delay = "own percentiles" if self.percentiles_ms else f"{self.latency_ms:g}ms"
        parts = [delay]
        if self.loss != usual_loss:
            parts.append(f"loss {self.loss:g}")
        if self.outages:
            parts.append(f"{self.outages.per_year:g} outages of {self.outages.mean_s:g} s a year")
        if self.wake_up:
            parts.append(f"wake-up {self.wake_up.delay_ms:g} ms")
        return ", ".join(parts)

    @property
    def records(self) -> list[DelayRecord]:
        """The files of measured delays that it replays, on any path."""
        return [each.file for each in self.paths or (self,) if each.file]

    @model_serializer
    def _as_written(self) -> dict[str, Any]:
        implied = PROFILES[self.profile] if self.profile else {}
        written = {
            key: value
            for key, value in self
            if key in self.model_fields_set and value != implied.get(key)
        }
        for key in written.keys() & {"outages", "wake_up"}:
            written[key] = written[key].as_data()
        if self.paths:
            written["paths"] = [path.as_data() for path in self.paths]
        return {**written, "file": self.file.path} if self.file else written

    @model_validator(mode="after")
    def _paths_are_plain(self) -> Self:
        if self.paths is None:
            return self
        if not 2 <= len(self.paths) <= _MOST_PATHS:
            raise ValueError(f"give from 2 to {_MOST_PATHS} paths, such as `paths: [5g, 4g]`")
        if any(path.paths for path in self.paths):
            raise ValueError("a path cannot have paths of its own; put them all in one list")
        if stray := [key for key in _PATH_KEYS if key in self.model_fields_set]:
            raise ValueError(f"{stray[0]} belongs to a single path; move it into `paths`")
        return self

    @model_validator(mode="after")
    def _delays_rise(self) -> Self:
        if self.percentiles_ms is None:
            if self.samples:
                raise ValueError("samples counts what gave percentiles_ms; remove it here")
            if self.min_ms or self.max_ms:
                raise ValueError("min_ms and max_ms bound percentiles_ms; remove them here")
            return self
        if len(self.percentiles_ms) < 2:
            raise ValueError("give at least two percentiles, or latency_ms for a constant delay")
        ranked = [delay for _, delay in sorted(self.percentiles_ms.items())]
        delays = [delay for delay in (self.min_ms, *ranked, self.max_ms) if delay]
        if any(later < earlier for earlier, later in pairwise(delays)):
            raise ValueError("delays must rise from min_ms over the percentiles to max_ms")
        return self


def _expand(value: Any, info: ValidationInfo) -> Any:
    folder = (info.context or {}).get("folder", Path())
    if isinstance(value, str):
        value = _from_text(value.strip(), folder)
    if not isinstance(value, dict):
        return value
    given = [key for key in _DELAY_KEYS if value.get(key) is not None]
    unknown_keys = value.keys() - LinkSettings.file_keys().keys()
    if len(given) > 1 or not (given or unknown_keys):
        raise ValueError(f"give the delay by exactly one of: {', '.join(_DELAY_KEYS)}")
    if given == ["profile"]:
        name = str(value["profile"]).lower()
        if name not in PROFILES:
            raise ValueError(f"there is no profile '{value['profile']}'; {suggest(name, PROFILES)}")
        return {**PROFILES[name], **value, "profile": name}
    if given == ["file"] and isinstance(value["file"], str | Path):
        return {**value, "file": read_delays(folder / value["file"])}
    return value


def _from_text(text: str, folder: Path) -> dict[str, Any]:
    if text.lower() in PROFILES:
        return {"profile": text}
    if match := _CONSTANT.fullmatch(text):
        return {"latency_ms": float(match[1]) * (1 if match[2].lower() == "ms" else 1000)}
    if re.fullmatch(r"[\d.]+", text):
        raise ValueError(f"'{text}' has no unit; write {text}ms")
    if Path(text).suffix or not why_unreadable(folder / text):
        return {"file": text}
    advice = suggest(text, PROFILES) if closest_match(text, PROFILES) else f"use {_FORMS}"
    raise ValueError(f"'{text}' is not a link; {advice}")


Link = Annotated[LinkSettings, BeforeValidator(_expand)]

IDEAL = LinkSettings(latency_ms=0)
FIBRE = LinkSettings(profile="fibre", **PROFILES["fibre"])
