"""What is played on the scheme: the fault, the link and the rest of a scenario."""

from itertools import count
from pathlib import Path
from typing import Any

from feedersim.files.confinement import check_inside
from feedersim.files.errors import KeyPath, input_error
from feedersim.loading.edited_file import EditedFile
from feedersim.loading.saving import relative_path
from feedersim.loading.yaml_editing import as_written
from feedersim.model.fault_types import THREE_PHASE, canonical_phases, largest_fault, on_poles
from feedersim.model.network.phasing import Phasing
from feedersim.model.scenario import Scenario
from feedersim.workbench.editing.draft import Draft, SchemeDraft
from feedersim.workbench.editing.plain_data import Data, value_at, with_value

# What a file says of its own events no longer holds once they change.
OF_THE_FILE = ("name", "description", "expect")

_numbers = count(1)


class ScenarioDraft(Draft):
    """It never changes the file that it came from: it is saved as a new one."""

    def __init__(self, scheme: SchemeDraft, file: EditedFile | None = None) -> None:
        self.scheme, self.number = scheme, next(_numbers)
        self.is_edited = False  # since it was opened or saved
        file = file or EditedFile.new(scheme.path.with_name(f"{scheme.path.stem}-fault.yaml"))
        super().__init__(file, file.document.data if file.exists else {"format": "1"})
        self.follow_scheme()

    @property
    def is_saved(self) -> bool:
        return super().is_saved and not self.file.changed_on_disk()

    @property
    def is_behind_its_file(self) -> bool:
        return self.file.exists and not self.is_edited and self.file.changed_on_disk()

    @property
    def fault_path(self) -> KeyPath | None:
        """Of the first fault."""
        events = enumerate(self.data.get("events") or ())
        return next((("events", i, "fault") for i, event in events if event.get("fault")), None)

    def follow_scheme(self) -> bool:
        """Name the scheme's file. True if that is another than before."""
        named, folder = self.data.get("scheme"), self.path.parent
        is_named = isinstance(named, str) and (
            (folder / named.replace("\\", "/")).resolve() == self.scheme.path.resolve()
        )
        if not is_named:
            self.data = {**self.data, "scheme": relative_path(self.scheme.path, folder)}
        return not is_named

    def load(self) -> Scenario:
        return self.scheme.open_files.scenario(self.document)

    def edit(self, path: KeyPath, value: Any) -> None:
        if value != value_at(self.data, path):
            kept = {key: each for key, each in self.data.items() if key not in OF_THE_FILE}
            self.data, self.last_edited = with_value(kept, path, value), path
            self.is_edited = True

    def add_event(self, event: Data) -> None:
        self.edit(("events",), [event, *(self.data.get("events") or ())])

    def put_fault(self, line: str | None, bus: str | None, position: float) -> None:
        """It moves the first fault, which keeps its type as far as the place has the phases."""
        network = self.scheme.scheme.network
        if line not in network.lines and bus not in network.buses:
            raise input_error("", f"there is no line or bus '{line or bus}'")
        old = value_at(self.data, path) if (path := self.fault_path) else {}
        present = Phasing(network).at(line, bus)
        phases = on_poles(canonical_phases(old.get("phases") or THREE_PHASE), present)
        place = {"line": line, "position": round(position, 2)} if line else {"bus": bus}
        rest = {k: v for k, v in old.items() if k not in ("line", "position", "bus", "phases")}
        fault = as_written({**place, "phases": phases or largest_fault(present), **rest})
        if path:
            self.edit(path, fault)
        else:
            self.edit(("events",), [*(self.data.get("events") or ()), {"fault": fault}])

    def take(self, scenario: Scenario, link: Any) -> None:
        """Play what a study has found."""
        keys = {
            "format",
            "name",
            "settings",
            "seed",
            "operating_case",
            "source_voltage_pu",
            "events",
        }
        data = scenario.model_dump(mode="json", by_alias=True, exclude_unset=True, include=keys)
        self.data = as_written({**data, "scheme": self.data["scheme"], "link": link})
        self.is_edited = True

    def save(self, path: Path) -> None:
        self.load()
        check_inside(path)
        file = EditedFile.new(path)
        file.save(self.data)
        self.file, self.data, self.is_edited = file, file.document.data, False
