"""Files that were dropped in, and the user's answers on their way to becoming a network."""

import math
import re
from pathlib import Path
from typing import Any

from feedersim.exchange.networks.uploads import import_choices, store_upload
from feedersim.files.errors import InputError, Problem, input_error
from feedersim.workbench.exporting import command_text
from feedersim.workbench.folder import free_path
from feedersim.workbench.jobs.background import Slot, Worker
from feedersim.workbench.jobs.imports import are_tables, attempt_import
from feedersim.workbench.study_forms import StudyForm, StudyOption

_PATIENCE_S = math.inf  # an import has its own limit of time, and a folder to clear up
_ARGUMENTS = (
    StudyOption("sk_mva", "Short-circuit power (MVA)", float, "by the voltage"),
    StudyOption("neutral", "Neutral: solid, isolated or ohms", str, "300 A resistor"),
)
_ONLY_FOR_TABLES = (
    StudyOption("source_bus", "Bus of the source", str, "found from the lines"),
    StudyOption("kv", "Voltage (kV)", float, "20"),
    StudyOption("frequency_hz", "Frequency (Hz)", float, "50"),
    StudyOption("uk_percent", "Transformers' uk (%)", float, ""),
    StudyOption("base_mva", "Base of per-unit values (MVA)", float, ""),
)
_FLAGS = {"sk_mva": "--sk-mva", "neutral": "--neutral", "source_bus": "--source"}


class Upload:
    def __init__(self, root: Path, first_name: str, worker: Worker) -> None:
        stem = re.sub(r"[^\w-]+", "-", first_name.rpartition(".")[0]).strip("-")[:60]
        self.folder = free_path(root / "imports" / (stem or "feeder"))
        self.choices: list[list[Path]] = []  # what could be imported
        self.columns: dict[str, str] = {}
        self.options: dict[str, str] = {}  # `choice` is the number of the chosen one
        self.problems: tuple[Problem, ...] = ()  # with the options
        self.slot = Slot(worker, _PATIENCE_S)

    def add(self, name: str, content: bytes) -> list[Path]:
        stored = store_upload(self.folder, name, content)
        self.choices = import_choices(self.folder)
        self.options.pop("choice", None)
        return stored

    @property
    def paths(self) -> list[Path]:
        by_number = {str(number): paths for number, paths in enumerate(self.choices)}
        return by_number.get(self.options.get("choice", "0"), [])

    @property
    def form(self) -> StudyForm:
        has_tables = bool(self.paths) and are_tables(self.paths)
        return StudyForm("", _ARGUMENTS + _ONLY_FOR_TABLES * has_tables)

    @property
    def _answers(self) -> dict[str, str]:
        return {k: v for k, v in self.columns.items() if v and are_tables(self.paths)}

    @property
    def output(self) -> Path:
        """The scheme is written beside it, and neither may replace a file."""
        path = free_path(self.folder / f"{self.folder.name}.yaml")
        while path.with_stem(f"{path.stem}-scheme").exists():
            path = free_path(path.with_stem(f"{path.stem}-new"))
        return path

    @property
    def command(self) -> str:
        flags = [x for k, v in self._answers.items() for x in ("--column", f"{k}={v}")]
        for key in (each.key for each in self.form.options if self.options.get(each.key)):
            text = self.options[key]
            flags += [_FLAGS[key], text] if key in _FLAGS else ["--assume", f"{key}={text}"]
        return command_text("import", *self.paths, *flags, "-o", self.output)

    def attempt(self) -> None:
        try:
            given, self.problems = self.form.arguments(self.options), ()
        except InputError as error:
            self.problems = error.problems
            return
        if self.paths:
            arguments: dict[str, Any] = {key: given.pop(key) for key in _FLAGS if key in given}
            arguments |= {"assume": given, "columns": self._answers}
            self.slot.start(None, attempt_import, self.paths, arguments)

    def save(self) -> Path:
        """Gives the scheme if the files have one, and else the network."""
        job = self.slot.shown
        if self.problems or self.slot.running or not (job and job.result and job.result.result):
            raise input_error("", "the import has not succeeded yet")
        saved: list[Path] = job.result.result.save(self.output)
        return saved[-1]
