"""From files, or plain data, to models. Every problem of every file is reported at once."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from feedersim.files.errors import InputError, KeyProblem, Problem, warn
from feedersim.files.reading import why_unreadable
from feedersim.loading.function_checks import event_problems, function_problems
from feedersim.loading.operating_case_checks import (
    case_loop_problems,
    case_name_problems,
    scenario_case_problems,
)
from feedersim.loading.phase_checks import (
    device_phase_problems,
    fault_phase_problems,
    phase_problems,
)
from feedersim.loading.reference_checks import (
    Data,
    entries,
    network_problems,
    scenario_problems,
    scheme_problems,
    settings_problems,
)
from feedersim.loading.validation_messages import problems_from
from feedersim.loading.wiring_checks import (
    coupling_problems,
    device_problems,
    doubtful_groups,
    doubtful_publishers,
    ineffective_accelerations,
    phase_shift_problems,
    publish_problems,
    wiring_problems,
)
from feedersim.loading.yaml_document import (
    Document,
    document_from_data,
    parse_document,
    read_document,
)
from feedersim.model.base import FileModel, Model
from feedersim.model.injection_points import Points
from feedersim.model.links import Link, LinkSettings
from feedersim.model.network import Network
from feedersim.model.scenario import Scenario
from feedersim.model.scheme import Scheme

Input = str | PathLike[str] | Mapping[str, Any]
LinkInput = Input | LinkSettings
M = TypeVar("M", bound=Model)

_IDENTIFYING_KEYS = {
    "scenario": "scheme",
    "scheme": "devices",
    "network": "buses",
    "file of points": "points",
}


@dataclass(slots=True)
class OpenFiles:
    """What an editor holds. These documents stand in for their files, saved or not."""

    documents: dict[Path, Document] = field(default_factory=dict)  # by resolved path
    checked: tuple[Any, Network] | None = None  # the last network, with the data that gave it

    def scheme(self, document: Document) -> Scheme:
        return _built(document, "scheme", lambda loader, x: loader.scheme(x).model, self)

    def scenario(self, document: Document) -> Scenario:
        return _built(document, "scenario", _Loader.scenario, self)


def load_network(source: Input | Network) -> Network:
    """Read and check a network.

    Args:
        source: The path of a YAML or JSON file, or a mapping with the keys of such a file. A
            `Network` is returned as it is.

    Returns:
        The network, which cannot be changed.

    Raises:
        InputError: The file cannot be read or is not valid. The error lists every problem that was
            found, with its file, line and key.
    """
    if isinstance(source, Network):
        return source
    return _load(source, "network", lambda loader, document: loader.network(document))


def load_scheme(source: Input | Scheme) -> Scheme:
    """Read and check a scheme, and the network that it names.

    Args:
        source: The path of a YAML or JSON file, or a mapping with the keys of such a file. A
            `Scheme` is returned as it is. Paths in a file are relative to that file, and those in a
            mapping to the current folder.

    Returns:
        The scheme, which cannot be changed.

    Raises:
        InputError: A file cannot be read or is not valid. The error lists every problem that was
            found, with its file, line and key.
    """
    if isinstance(source, Scheme):
        return source
    return _load(source, "scheme", lambda loader, document: loader.scheme(document).model)


def load_scenario(source: Input | Scenario) -> Scenario:
    """Read and check a scenario, and the scheme and the network that it names.

    Args:
        source: The path of a YAML or JSON file, or a mapping with the keys of such a file. A
            `Scenario` is returned as it is. Paths in a file are relative to that file, and those in
            a mapping to the current folder.

    Returns:
        The scenario, with its `settings` merged into its scheme.

    Raises:
        InputError: A file cannot be read or is not valid. The error lists every problem that was
            found, with its file, line and key.
    """
    if isinstance(source, Scenario):
        return source
    return _load(source, "scenario", lambda loader, document: loader.scenario(document))


def load_scheme_or_scenario(source: Input | Scheme | Scenario) -> Scheme | Scenario:
    if isinstance(source, Scheme | Scenario):
        return source
    kind = kind_of_data(dict(source)) if isinstance(source, Mapping) else kind_of_file(Path(source))
    return load_scenario(source) if kind == "scenario" else load_scheme(source)


def load_scenarios(paths: Iterable[Path]) -> dict[Path, Scenario]:
    """Read files and folders of scenarios. In a folder, networks and schemes are passed over."""
    scenarios: dict[Path, Scenario] = {}
    problems: list[Problem] = []
    for path in paths:
        files = [path]
        if path.is_dir():
            files = [file for file in sorted(path.rglob("*")) if _may_be_scenario(file, path)]
            if not files:
                problems.append(Problem(str(path), None, "", "this folder holds no scenario"))
        for file in files:
            try:
                scenarios[file] = load_scenario(file)
            except InputError as error:
                problems += error.problems
    if problems:
        raise InputError(problems)
    return scenarios


def _may_be_scenario(file: Path, folder: Path) -> bool:
    hidden = any(part.startswith(".") for part in file.relative_to(folder).parts)
    if hidden or file.suffix.lower() not in (".yaml", ".yml", ".json") or not file.is_file():
        return False
    try:
        kind = kind_of_file(file)
    except InputError:
        return True  # loading it tells the user why
    # JSON without a scheme is more likely a saved result than a broken scenario.
    return kind == "scenario" or (kind is None and file.suffix.lower() != ".json")


def load_points(source: Input) -> Points:
    return _load(
        source, "file of points", lambda loader, document: loader.validate(Points, document)
    )


class _LinkArgument(Model):
    link: Link


def load_link(source: LinkInput) -> LinkSettings:
    """A link as a flag or an argument gives it. A mapping may be written as text."""
    if isinstance(source, LinkSettings):
        return source
    value = dict(source) if isinstance(source, Mapping) else str(source)
    if isinstance(value, str) and value.lstrip().startswith("{"):
        value = parse_document(value, "link", Path()).data
    loader = _Loader(OpenFiles())
    argument = loader.validate(_LinkArgument, document_from_data({"link": value}, ""))
    if argument is None:
        raise InputError(loader.problems)
    return argument.link


def kind_of_file(path: Path) -> str | None:
    """`network`, `scheme` or `scenario`, by the keys that the file holds."""
    return kind_of_data(read_document(path).data)


def kind_of_data(data: Any) -> str | None:
    keys = data if isinstance(data, dict) else ()
    return next((kind for kind, key in _IDENTIFYING_KEYS.items() if key in keys), None)


def _load(source: Input, kind: str, build: Callable[["_Loader", Document], M | None]) -> M:
    if isinstance(source, Mapping):
        document = document_from_data(dict(source), f"<{kind}>")
    else:
        document = read_document(Path(source))
    return _built(document, kind, build, OpenFiles())


def _built(
    document: Document, kind: str, build: Callable[["_Loader", Document], M | None], held: OpenFiles
) -> M:
    loader = _Loader(held)
    model = build(loader, document) if loader.check_kind(kind, document) else None
    if model is None or loader.problems:
        files = list(dict.fromkeys(problem.file for problem in loader.problems))
        raise InputError(sorted(loader.problems, key=lambda p: (files.index(p.file), p.line or 0)))
    return model


class _LoadedScheme(NamedTuple):
    model: Scheme | None
    network_data: Data | None


class _Loader:
    def __init__(self, held: OpenFiles) -> None:
        self._held = held
        self.problems: list[Problem] = []

    def add_problems(self, document: Document, problems: Iterable[KeyProblem]) -> bool:
        """Note the problems; True if there were none."""
        found = [document.locate(problem) for problem in problems]
        self.problems += found
        return not found

    def check_kind(self, kind: str, document: Document) -> bool:
        self.problems += document.problems
        if not isinstance(document.data, dict):
            message = f"this is not a {kind}: it should hold keys, beginning with `format: 1`"
        elif (found := kind_of_data(document.data)) is None or _IDENTIFYING_KEYS.get(
            kind
        ) in document.data:
            return True
        else:
            message = f"this is a {found}, but a {kind} is needed here"
        return self.add_problems(document, [KeyProblem((), message)])

    def validate(self, model: type[M], document: Document, **loaded: Model | None) -> M | None:
        """`loaded` replaces the keys that name other files; their problems are already noted."""
        data = {key: value for key, value in document.data.items() if value is not None}
        given = {key: value for key, value in loaded.items() if key in data}
        try:
            context = {"folder": document.folder, "path": document.path}
            return model.model_validate({**data, **given}, context=context)
        except ValidationError as error:
            problems = problems_from(error, model)
            self.add_problems(
                document, (f for f in problems if not (f.path and f.path[0] in given))
            )
            return None

    def referenced(self, document: Document, kind: str) -> Document | None:
        """The file that the key `kind` names, or what is written in its place."""
        value = document.data.get(kind)
        if isinstance(value, Model):
            inner = document_from_data(value.as_data(), f"<{kind}>")
        elif isinstance(value, dict):
            inner = document.part(kind)
        elif isinstance(value, str | PathLike):
            # A file saved on Windows names its neighbours with backslashes.
            path = document.folder / str(value).replace("\\", "/")
            if (found := self._read(path, document, kind)) is None:
                return None
            inner = found
        else:
            if value is not None:
                self.add_problems(
                    document, [KeyProblem((kind,), f"write the path of a {kind} file")]
                )
            return None
        return inner if self.check_kind(kind, inner) else None

    def _read(self, path: Path, naming: Document, key: str) -> Document | None:
        documents, name = self._held.documents, path
        with suppress(OSError, ValueError, RuntimeError):  # `why_unreadable` has words for these
            name = path.resolve()
        if name not in documents:
            if reason := why_unreadable(path):
                self.add_problems(naming, [KeyProblem((key,), reason)])
                return None
            try:
                documents[name] = read_document(path)
            except InputError as error:
                self.problems += error.problems
                return None
        return documents[name]

    def network(self, document: Document) -> Network | None:
        if self._held.checked and self._held.checked[0] is document.data:
            return self._held.checked[1]
        if network := self._checked_network(document):
            self._held.checked = (document.data, network)
        return network

    def _checked_network(self, document: Document) -> Network | None:
        network = self.validate(Network, document)
        problems = [*network_problems(document.data), *wiring_problems(document.data)]
        if self.add_problems(document, problems) and network:
            built = [*phase_shift_problems(network), *coupling_problems(network)]
            built += phase_problems(network)
            return network if self.add_problems(document, built) else None
        return None

    def scheme(self, document: Document) -> _LoadedScheme:
        inner = self.referenced(document, "network")
        network_data = inner.data if inner else None
        scheme = self.validate(Scheme, document, network=self.network(inner) if inner else None)
        misnamed = [
            *scheme_problems(document.data, network_data),
            *case_name_problems(document.data, network_data),
        ]
        if self.add_problems(document, misnamed) and scheme:
            self.add_problems(document, [*device_problems(scheme), *case_loop_problems(scheme)])
            self.add_problems(
                document,
                [
                    *device_phase_problems(scheme),
                    *publish_problems(scheme),
                    *function_problems(scheme),
                ],
            )
            doubts = (ineffective_accelerations, doubtful_groups, doubtful_publishers)
            for warning in (each for find in doubts for each in find(scheme)):
                warn(str(document.locate(warning)))
        return _LoadedScheme(scheme, network_data)

    def scenario(self, document: Document) -> Scenario | None:
        inner = self.referenced(document, "scheme")
        if inner is None:
            return self.validate(Scenario, document, scheme=None)
        changes = entries(document.data, "settings")
        if self.add_problems(document, settings_problems(document.data, inner.data)) and changes:
            settings = document.part("settings")
            inner = inner.overlaid("devices", Document(changes, inner.folder, settings.places))
        scheme, network_data = self.scheme(inner)
        misnamed = scenario_problems(document.data, inner.data, network_data)
        is_named_well = self.add_problems(document, misnamed)
        scenario = self.validate(Scenario, document, scheme=scheme)
        if scenario and is_named_well:
            self.add_problems(
                document, [*fault_phase_problems(scenario), *event_problems(scenario)]
            )
        # Derived cases take the solved network, so a run checks those.
        if scenario and (cases := scenario.scheme.operating_cases) is not None:
            self.add_problems(document, scenario_case_problems(scenario, cases))
        return scenario


def located(model: FileModel, problems: Iterable[KeyProblem]) -> InputError:
    """The error for problems that are found after loading, with their lines if it has a file."""
    readable = model.path and not why_unreadable(model.path)
    label = f"<{type(model).__name__.lower()}>"
    document = (
        read_document(model.path) if model.path and readable else document_from_data({}, label)
    )
    return InputError(map(document.locate, problems))
