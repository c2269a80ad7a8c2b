"""Any result as a page or as figures."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

from matplotlib.figure import Figure

from feedersim.model.saving import write_file
from feedersim.report import distance_pages, outage_pages, study_pages
from feedersim.report.page import Page, render
from feedersim.report.run_page import run_page, runs_page
from feedersim.simulation.run import RunResult
from feedersim.studies.compare import Comparison
from feedersim.studies.distance.held import HeldResult
from feedersim.studies.distance.inject import InjectResult
from feedersim.studies.distance.zones import ZonesResult
from feedersim.studies.grading.check import CheckResult
from feedersim.studies.grading.grade import GradeResult
from feedersim.studies.latency import LatencyResult
from feedersim.studies.outages.place import PlaceResult
from feedersim.studies.outages.reliability import ReliabilityResult
from feedersim.studies.sweep import SweepResult

Result = (
    RunResult
    | Mapping[Path, RunResult]
    | SweepResult
    | LatencyResult
    | CheckResult
    | GradeResult
    | Comparison
    | ReliabilityResult
    | PlaceResult
    | HeldResult
    | ZonesResult
    | InjectResult
)


def page_of(result: Result, paths: Sequence[str] = ()) -> Page:
    match result:
        case RunResult():
            return run_page(result)
        case SweepResult():
            return study_pages.sweep_page(result)
        case LatencyResult():
            return study_pages.latency_page(result)
        case CheckResult():
            return study_pages.check_page(result, paths)
        case GradeResult():
            return study_pages.grade_page(result, paths)
        case ReliabilityResult():
            return outage_pages.reliability_page(result)
        case PlaceResult():
            return outage_pages.place_page(result)
        case HeldResult():
            return distance_pages.held_page(result)
        case ZonesResult():
            return distance_pages.zones_page(result)
        case InjectResult():
            return distance_pages.inject_page(result)
        case Comparison():
            return study_pages.comparison_page(result)
        case Mapping():
            return runs_page(result)
    raise TypeError(f"there is no report for a {type(result).__name__}")


def save_report(result: Result, path: str | PathLike[str], *, paths: Sequence[str] = ()) -> None:
    """Write one HTML page. `paths` names the lines whose grading a check or grade shows."""
    write_file(Path(path), render(page_of(result, paths)))


def figures(result: Result, *, paths: Sequence[str] = ()) -> dict[str, Figure]:
    """The figures of the result's page, by name. Each has `savefig`, and shows in a notebook."""
    return {picture.name: picture.draw() for picture in page_of(result, paths).pictures}


def figure_files(page: Page, folder: Path, kind: Literal["svg", "png"]) -> dict[Path, bytes]:
    return {folder / f"{p.name}.{kind}": p.draw().as_bytes(kind) for p in page.pictures}
