"""One labelled control of a form, with its value and what is wrong with it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from feedersim.studies.grading.findings import Bound
from feedersim.workbench.views.templates import element_id


@dataclass(slots=True)
class Control:
    label: str
    does: dict[str, str]  # the attributes of its action
    value: str
    placeholder: str = ""  # what holds while it is empty
    choices: Sequence[tuple[str, str]] = ()  # each value with its text
    suggestions: str = ""  # the id of a list of them
    problem: str = ""
    key: str = ""  # as the file has it
    is_assumed: bool = False
    lock: dict[str, str] | None = None  # the attributes of the action that locks it
    is_locked: bool = False
    is_wide: bool = False
    bounds: Sequence[tuple[Bound, bool]] = ()  # each with whether it is met

    @property
    def id(self) -> str:
        return element_id(self.does)

    @property
    def options(self) -> list[tuple[str, str]]:
        """A value that the file has stays visible, even if it is none of the choices."""
        known = dict(self.choices)
        return [*known.items(), *[(self.value, self.value)] * (self.value not in known)]


def choices_of(names: Iterable[str], empty: str | None = None) -> list[tuple[str, str]]:
    return [("", empty or "")] * (empty is not None) + [(name, name) for name in names]
