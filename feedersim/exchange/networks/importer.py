"""`import`: a network, and perhaps a scheme, from tables, pandapower or OpenDSS."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from feedersim.exchange.networks.from_pandapower import PandapowerImport
from feedersim.exchange.networks.network_builder import ImportNote, NetworkBuilder
from feedersim.exchange.networks.pandapower_file import read_net, tables_of
from feedersim.exchange.networks.tables.advice.bearing import Bearing
from feedersim.exchange.networks.tables.cells import neutral_from
from feedersim.exchange.networks.tables.reader import TABLE_ASSUMPTIONS, TableImport
from feedersim.exchange.networks.tables.settings import devices_of
from feedersim.exchange.networks.tables.sheets import with_folders_listed
from feedersim.files.confinement import scratch_folder
from feedersim.files.errors import InputError, Problem, input_error, warn
from feedersim.files.writing import check_outputs, write_with_backups
from feedersim.loading.loader import load_network, load_scheme
from feedersim.loading.saving import save_model
from feedersim.model.network import Network
from feedersim.model.scheme import Scheme
from feedersim.wording import listed_briefly

M = TypeVar("M")
File = str | PathLike[str]

_ALWAYS_COUNTED = ("buses", "sources", "transformers", "lines", "loads", "generators", "switches")
_COUNTED_IF_ANY = ("capacitors", "motors", "series_impedances", "regulators")
_MAX_NAMES_IN_HEAD = 8
_MAX_NOTES_IN_HEAD = 20


@dataclass(frozen=True, slots=True)
class ImportResult:
    """An imported network, with what had to be assumed and what was left out.

    Attributes:
        assumptions: The values that the source did not give. Each entry has the `table`, the `key`,
            a `text` on what was assumed, and the `names` of the elements.
        left_out: What the source has but the network does not. The entries are of the same kind,
            and their `text` gives the reason.
        inputs: The files that were read. It is empty for a pandapower net in memory.
        network: The network.
        scheme: The scheme from the table of settings or from the script, or None if there is none.
    """

    assumptions: tuple[ImportNote, ...]
    left_out: tuple[ImportNote, ...]
    inputs: tuple[Path, ...]
    network: Network = field(repr=False)
    scheme: Scheme | None = field(repr=False)

    @property
    def counts(self) -> dict[str, int]:
        """The number of buses, sources, transformers, lines, loads, generators and switches.

        Capacitors, motors, series impedances and regulators are listed if there are any.
        """
        tables = (*_ALWAYS_COUNTED, *_COUNTED_IF_ANY)
        counts = {table: len(getattr(self.network, table)) for table in tables}
        counts["lines"] = sum(line.has_length for line in self.network.lines.values())
        return {key: count for key, count in counts.items() if count or key in _ALWAYS_COUNTED}

    def save(self, path: File) -> list[Path]:
        """Write the network and, if there is one, the scheme.

        If this changes a file that exists, its earlier content is kept beside it with `.bak` added
        to the name, and an `InputWarning` says so. An older backup moves on to `.bak.1`, or the
        next free number. If one file cannot be written, none is changed.

        Args:
            path: The network file to write. For NAME.yaml, the scheme goes to NAME-scheme.yaml.

        Returns:
            The paths of the network file and of any scheme file.

        Raises:
            InputError: A file cannot be written, or is one of those that were imported.
        """
        path = Path(path)
        paths = [path, path.with_name(f"{path.stem}-scheme.yaml")] if self.scheme else [path]
        check_outputs(paths, self.inputs)
        try:
            contents = self._contents(paths)
        except OSError as error:
            raise input_error(path, f"cannot write the file: {error.strerror}") from None
        for each, backup in write_with_backups(contents, self.inputs).items():
            warn(f"the earlier {each.name} is kept as {backup.name}")
        return paths

    def _contents(self, paths: list[Path]) -> dict[Path, bytes]:
        """By way of drafts, so that both files are whole before either is replaced."""
        head = self._head()
        with scratch_folder() as folder:
            drafts = [folder / each.name for each in paths]
            try:
                save_model(self.network, drafts[0], "\n".join(head))
                if self.scheme:
                    scheme = self.scheme.model_copy(update={"network": load_network(drafts[0])})
                    save_model(scheme, drafts[1], head[0])
            except InputError as error:
                outputs = {str(draft): str(each) for draft, each in zip(drafts, paths, strict=True)}
                raise InputError(
                    replace(each, file=outputs.get(each.file, each.file)) for each in error.problems
                ) from None
            return {each: draft.read_bytes() for each, draft in zip(paths, drafts, strict=True)}

    def _head(self) -> list[str]:
        named = self.inputs[:1] if self.inputs and _is_script(self.inputs[0]) else self.inputs
        origin = listed_briefly([each.name for each in named] or ["pandapower"], _MAX_NAMES_IN_HEAD)
        head = [f"Imported from {origin}. Keys under `assumed` were not given: check them."]
        head += [
            f"Left out ({each.text}): {each.table} {each.key} "
            + listed_briefly(each.names, _MAX_NAMES_IN_HEAD)
            for each in self.left_out[:_MAX_NOTES_IN_HEAD]
        ]
        if rest := sum(len(each.names) for each in self.left_out[_MAX_NOTES_IN_HEAD:]):
            head.append(f"Left out for other reasons: {rest} more, which `import --json` lists.")
        return head

    def to_json(self) -> dict[str, Any]:
        """Give the result as `feedersim import --json` prints it, but without `files`.

        Returns:
            A dictionary of plain values, with `counts`, `assumptions` and `left_out`.
        """
        return {
            "counts": self.counts,
            "assumptions": [asdict(each) for each in self.assumptions],
            "left_out": [asdict(each) for each in self.left_out],
        }


def _is_script(path: Path) -> bool:
    return path.suffix.lower() == ".dss"


def _load_with_origins(
    load: Callable[[Any], M], data: dict[str, Any], builder: NetworkBuilder, label: str
) -> M:
    """Problems are reported at the row that an element came from."""

    def located(problem: Problem) -> Problem:
        table, _, rest = problem.key.partition(".")
        parts = rest.split(".")
        names = (".".join(parts[:count]) for count in range(len(parts), 0, -1))
        file, row = next(
            filter(None, (builder.origins.get((table, name)) for name in names)), (label, None)
        )
        return replace(problem, file=file, line=row)

    try:
        return load(data)
    except InputError as error:
        raise InputError(map(located, error.problems)) from None


def import_network(
    source: File | Sequence[File] | Mapping[str, Any],
    *,
    sk_mva: float | None = None,
    neutral: str | float | None = None,
    source_bus: str | None = None,
    assume: Mapping[str, float] | None = None,
    columns: Mapping[str, str] | None = None,
    time_limit_s: float = 120,
) -> ImportResult:
    """Make a network from CSV and XLSX tables, a pandapower model or an OpenDSS script.

    The keyword arguments only fill gaps: they never replace a value that the source gives.

    Args:
        source: A pandapower net or the path of its JSON file; or the path of a table, of a workbook
            or of a folder of them; or a sequence of such paths; or the path of an OpenDSS script.
        sk_mva: The short-circuit power in MVA of a source that has none. By default it is 4000
            above 52 kV, 250 above 1 kV, and otherwise 15.
        neutral: The earthing of a medium-voltage neutral that is not given: "solid", "isolated",
            the ohms of a resistor, or those of a coil as in "coil 280". The default is a resistor
            that limits the earth-fault current to 300 A.
        source_bus: For tables without one of sources: the bus at which the source is. By default it
            is the slack bus, or else the only bus that no line or transformer leads to.
        assume: Other values for the importer's own assumptions, such as `{"kv": 10}`. By default
            none is changed.
        columns: What the columns of tables hold, where their headers do not say: from a header to
            a key, such as `{"Res.": "r_ohm"}`, or to "ignore". A header's own unit is honoured.
            By default the headers alone decide.
        time_limit_s: The longest that an OpenDSS script may run. The default is 120 s.

    Returns:
        The network and any scheme, with lists of what was assumed and what was left out.

    Raises:
        InputError: A file cannot be read, its data do not make a valid network or scheme, the
            source bus is not clear, or an argument is not valid.
    """
    try:
        earthing = None if neutral is None else neutral_from(str(neutral))
    except ValueError as error:
        raise input_error("neutral", str(error)) from None
    assume = assume or {}
    of_tables = {key: assume[key] for key in TABLE_ASSUMPTIONS if key in assume}
    for key, value in {**of_tables, "time_limit_s": time_limit_s}.items():
        if not 0 < value <= 1e6:
            raise input_error(key, f"{value:g} is out of range")
    defaults = {key: value for key, value in assume.items() if key not in of_tables}
    builder = NetworkBuilder(defaults, sk_mva, earthing)
    paths = (
        []
        if isinstance(source, Mapping)
        else with_folders_listed([source] if isinstance(source, str | PathLike) else source)
    )
    label = str(paths[0]) if paths else "<pandapower>"
    devices: dict[str, dict[str, Any]] = {}
    tables = None
    if paths and not any(path.suffix.lower() in (".dss", ".json") for path in paths):
        tables = TableImport(paths, builder, columns or {}, assume)
        tables.run(source_bus)
    elif columns or of_tables:
        raise input_error(label, f"{next(iter(of_tables), 'column')} is only for tables")
    elif script := next(filter(_is_script, paths), None):
        if len(paths) > 1 or source_bus:
            raise input_error(script, "an OpenDSS script is imported alone, with its own sources")
        from feedersim.exchange.networks.opendss import read_opendss

        devices, read = read_opendss(script, builder, time_limit_s)
        paths += [each for each in read if each.resolve() != script.resolve()]
    else:
        if len(paths) > 1 or source_bus:
            raise input_error(label, "a pandapower net is imported alone, with its own sources")
        PandapowerImport(read_net(paths[0]) if paths else tables_of(source), builder, label).run()
    try:
        builder.fill_gaps()
    except (TypeError, ValueError, OverflowError):
        _load_with_origins(load_network, builder.data, builder, label)  # which names the value
        raise
    if tables:
        tables.finish()
    data = {key: value for key, value in builder.data.items() if value}
    network = _load_with_origins(load_network, data, builder, label)
    builder.warn_of_implausible_values(network)
    if tables:
        devices = devices_of(tables.settings, network, builder)
    scheme = (
        _load_with_origins(
            load_scheme, {"format": 1, "network": network, "devices": devices}, builder, label
        )
        if devices
        else None
    )
    for each in builder.left_out:
        if each.text == Bearing.NONE.value:
            continue
        more = f" and {len(each.names) - 1} more" if len(each.names) > 1 else ""
        what = f"{each.table} {each.key}".strip()
        warn(f"left out of {what}: '{each.names[0]}'{more} ({each.text})")
    return ImportResult(builder.assumptions, builder.left_out, tuple(paths), network, scheme)
