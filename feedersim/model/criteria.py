"""The figures by which settings are judged. docs/criteria.md says which of them are assumed."""

from typing import Annotated

from pydantic import Field

from feedersim.model.base import Fraction, Model, Seconds

_Factor = Annotated[float, Field(ge=1, le=10)]
_Multiple = Annotated[float, Field(ge=0, le=100)]  # 0 leaves the criterion out


class Criteria(Model):
    # Allowances that `grade` also takes as flags. Without a value each command has its own default.
    margin_ms: Annotated[float, Field(ge=0, le=5000)] | None = None
    target_risk: Annotated[float, Field(ge=1e-9, lt=1)] | None = None
    least_delay_s: Annotated[float, Field(ge=0, le=5)] = 0
    longest_s: Annotated[float, Field(gt=0, le=3600)] = 3

    load_factor: _Factor = 1.2
    overreach_factor: _Factor = 1.2
    reach_factor: Annotated[float, Field(gt=0, le=1)] = 0.8
    inrush_multiple: _Multiple = 12  # of the transformers' rated current, for 0.1 s
    cold_load_multiple: _Multiple = 3
    cold_load_s: Seconds = 10
    coil_wait_s: Seconds = 1
    arc_ohm: Annotated[float, Field(ge=0.01, le=50)] = 5  # in each phase, at 10 kV and above

    # For the operating cases that are derived from the network.
    maximum_voltage_pu: Annotated[float, Field(ge=1, le=1.5)] = 1.1
    light_load: Fraction = 0.2
