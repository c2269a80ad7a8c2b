"""One open scheme with its scenario, and the results that follow them."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import feedersim
from feedersim.evaluation.run import RunResult
from feedersim.files.errors import InputError, input_error
from feedersim.loading.saving import inputs_of
from feedersim.model.operating_case import NORMAL_CASE
from feedersim.model.scenario import Scenario
from feedersim.report.figures.grading import PlotLimits
from feedersim.workbench.editing.draft import CORRECT_FIRST, file_stamp, fingerprint
from feedersim.workbench.editing.scenario_draft import OF_THE_FILE, ScenarioDraft
from feedersim.workbench.jobs import pictures
from feedersim.workbench.jobs.background import Slot, WorkerTeam, collected_warnings
from feedersim.workbench.jobs.findings import findings
from feedersim.workbench.study_forms import STUDIES

_PATIENCE_S = 2.5  # about twice what a new process costs

_numbers = count(1)


class JobKey(NamedTuple):
    """What a result was made from."""

    inputs: str
    diagram: str = ""  # its areas and devices are numbered as on this one
    options: tuple[tuple[str, Any], ...] = ()


class Project:
    def __init__(self, scenario: ScenarioDraft, workers: WorkerTeam) -> None:
        self.number, self.scheme, self.scenario = next(_numbers), scenario.scheme, scenario
        self.device: str | None = next(iter(self.scheme.data["devices"]), None)  # the selected one
        self.chart, self.path_end = "phase", ""
        self.limits: PlotLimits | None = None  # of the curves, held while a handle is dragged
        self.study = next(iter(STUDIES))
        self.options: dict[str, dict[str, str]] = defaultdict(dict)  # by study
        self.rejected: dict[int, set[int]] = defaultdict(set)  # grade's changes, by its job
        self.run: RunResult | None = None
        self.run_key = ""
        self.warnings: list[str] = []
        self.diagram, self.sequence, self.budget, self.curves, self.live_sequence = (
            Slot(workers.pictures, _PATIENCE_S) for _ in range(5)
        )
        self.findings, self.live = Slot(workers.findings, _PATIENCE_S), Slot(workers.live)
        self.studies = {name: Slot(workers.studies) for name in STUDIES}
        self._cases: tuple[str, list[str]] = ("", [])

    @cached_property
    def slots(self) -> Sequence[Slot]:
        pictured = (self.diagram, self.sequence, self.budget, self.curves, self.live_sequence)
        return (*pictured, self.findings, self.live, *self.studies.values())

    @property
    def case_names(self) -> list[str]:
        key = fingerprint(self.diagram_key(NORMAL_CASE), self.scheme.data.get("operating_cases"))
        if self._cases[0] != key:
            self._cases = key, list(feedersim.operating_cases(self.scheme.scheme))
        return self._cases[1]

    def diagram_key(self, case: str) -> str:
        scheme = self.scheme.scheme
        places = [
            (name, x.kind, x.at, getattr(x, "line", ""), getattr(x, "transformer", ""))
            for name, x in scheme.devices.items()
        ]
        return fingerprint(self.scheme.network_key, places, case)

    def playable(self) -> RunResult:
        if not self.run:
            raise input_error("", CORRECT_FIRST)
        return self.run

    def follow(self, view: str) -> None:
        """Bring up to date what this view shows."""
        self.scheme.follow_disk()
        if self.device not in self.scheme.data["devices"]:
            self.device = None
        self._play()
        scheme, key = self.scheme.scheme, self.scheme.key
        played = self.run.scenario if self.run and view in ("play", "live") else None
        if view in ("play", "settings", "studies", "live"):
            self._want_diagram(played)
        if view == "play" and self.run and played:
            drawn = JobKey(self.run_key, self.diagram_key(played.operating_case))
            self.sequence.want(drawn, pictures.sequence, self.run)
            rest = {k: v for k, v in self.scenario.data.items() if k not in ("link", *OF_THE_FILE)}
            self.budget.want(fingerprint(key, rest), pictures.budget, played)
        if view == "settings" and not self.scheme.problems:
            if self.device:
                choice = (self.device, self.path_end, self.chart, self.limits)
                self.curves.want((key, choice), pictures.curves, scheme, *choice)
            if not self.limits:
                self.findings.want(key, findings, scheme)
        if view == "live" and (done := self.live.shown) and done.result:
            self.live_sequence.want(
                done.key._replace(inputs=str(done.number)), pictures.sequence, done.result
            )

    def _want_diagram(self, played: Scenario | None) -> None:
        case = played.operating_case if played else NORMAL_CASE
        self.diagram.want(self.diagram_key(case), pictures.diagram, self.scheme.scheme, case)

    def _play(self) -> None:
        if self.scheme.problems:
            self.run, self.run_key, self.scenario.problems = None, "", ()
            return
        if self.run and self.run_key == self._run_key():
            return
        self.run = None
        with collected_warnings() as self.warnings:
            try:
                self.run, self.scenario.problems = feedersim.run(self.scenario.load()), ()
            except InputError as error:
                self.scenario.problems = error.problems
        self.run_key = self._run_key()

    def _run_key(self) -> str:
        delays: list[Path] = list(inputs_of(self.run.scenario.link)) if self.run else []
        stamps = [file_stamp(path) for path in delays]
        return fingerprint(self.scheme.key, self.scenario.data, stamps)
