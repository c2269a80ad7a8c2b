"""The table of actions, whose arguments are checked by their types."""

from collections.abc import Callable
from typing import TypeVar

from pydantic import ConfigDict, validate_call

F = TypeVar("F", bound=Callable[..., None])

ACTIONS: dict[str, Callable[..., None]] = {}


def action(function: F) -> F:
    config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False, defer_build=True)
    ACTIONS[function.__name__] = validate_call(config=config)(function)
    return function
