"""A study with its progress, and the parts of its report that the page shows."""

from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import feedersim
from feedersim.model.scheme import Scheme
from feedersim.report.api import page_of
from feedersim.report.figures.canvas import inline_svg
from feedersim.report.pages.page import Tone
from feedersim.report.text.table import Table
from feedersim.studies.execution.workers import Workers
from feedersim.workbench.editing.changes import Change, changes_between
from feedersim.workbench.jobs.background import JobChannel

# From here on a report has what the workbench shows in a form of its own, or on its diagram.
_LAST_SECTIONS = ("Findings", "Changes", "Worst verdict", "The scheme", "Settings")


@dataclass(frozen=True, slots=True)
class ShownSection:
    title: str
    text: str
    svg: str
    table: Table | None


@dataclass(frozen=True, slots=True)
class StudyOutcome:
    result: Any
    headline: str
    tone: Tone
    lead: list[str]
    sections: list[ShownSection]
    changes: list[Change]  # of `grade`
    accepted_as: str = ""  # the key of the scheme that has taken them all


def study(
    channel: JobChannel, name: str, scheme: Scheme, arguments: dict[str, Any]
) -> StudyOutcome:
    workers = Workers(progress=channel.progress)
    result = getattr(feedersim, name)(scheme, workers=workers, **arguments)
    page = page_of(result)
    sections = [
        ShownSection(
            each.title,
            each.text,
            inline_svg(each.picture.draw(), each.picture.name, each.title) if each.picture else "",
            each.table,
        )
        for each in takewhile(lambda each: each.title not in _LAST_SECTIONS, page.sections)
    ]
    changes = changes_between(scheme, result.scheme) if name == "grade" else []
    return StudyOutcome(result, page.headline, page.tone, page.lead, sections, changes)
