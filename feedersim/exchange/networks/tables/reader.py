"""Files of tables, read into a `NetworkBuilder`."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from feedersim.exchange.networks.network_builder import NetworkBuilder
from feedersim.exchange.networks.tables.advice.flags import (
    advice_on,
    flag,
    may_be_of_network,
    probable_columns,
)
from feedersim.exchange.networks.tables.buses import ENDS, TableVoltages, ends_of
from feedersim.exchange.networks.tables.collection import TableCollection, some
from feedersim.exchange.networks.tables.header import (
    HeaderReader,
    TableHeader,
    is_named,
    names_generation,
    names_ties,
    unclaimed_power,
)
from feedersim.exchange.networks.tables.lines import add_lines, combine_circuits, is_open
from feedersim.exchange.networks.tables.rows import RowReader, TableRow
from feedersim.exchange.networks.tables.sheets import (
    HEADER_WITHIN_ROWS,
    Sheet,
    read_sheets,
    text_of,
)
from feedersim.exchange.networks.tables.shunts import add_shunts, convert_per_unit_loads
from feedersim.exchange.networks.tables.supply import add_sources, add_transformers
from feedersim.exchange.networks.tables.titles import ChosenColumns
from feedersim.exchange.networks.tables.units import normalised
from feedersim.files.errors import Problem, warn
from feedersim.graph import breadth_first

# What `assume` may give for tables alone. These have no default.
TABLE_ASSUMPTIONS = ("base_mva", "uk_percent")

_AT_A_BUS = ("sources", "loads", "generators", "motors", "capacitors")


class TableImport:
    def __init__(
        self,
        paths: Sequence[Path],
        builder: NetworkBuilder,
        columns: Mapping[str, str],
        assume: Mapping[str, float],
    ) -> None:
        self._paths, self._builder = paths, builder
        self._chosen = ChosenColumns(columns)
        self._tables = TableCollection(builder, assume)
        self._found: list[tuple[Sheet, TableHeader]] = []
        self._unknown: list[Sheet] = []

    @property
    def settings(self) -> list[TableRow]:
        """These rows need the finished network."""
        return self._tables.rows["settings"]

    def run(self, source_bus: str | None) -> None:
        tables = self._tables
        for path in self._paths:
            self._find_tables(path)
        self._mark_shared_titles()
        self._read_rows()
        cut = self._leave_out_what_is_off()
        self._set_frequency()
        convert_per_unit_loads(tables)
        voltages = TableVoltages(tables)
        voltages.add_buses()
        tables.stop_on_problems()
        add_lines(tables, voltages)
        add_transformers(tables, voltages)
        tables.stop_on_problems()
        add_shunts(tables, add_sources(tables, voltages, source_bus))
        tables.stop_on_problems()
        if cut:
            self._builder.drop_islands()
        self._warn_of_unsupplied_buses()

    def finish(self) -> None:
        """What has to wait until the builder has filled the gaps."""
        combine_circuits(self._builder, self._tables.circuits)

    def _find_tables(self, path: Path) -> None:
        sheets = read_sheets(path, HeaderReader(path.stem, self._chosen).is_header)
        wanted = [
            part
            for sheet in sheets
            if not self._chosen.ignores_sheet(sheet.name)
            for part in HeaderReader(sheet.name, self._chosen).side_by_side(sheet)
        ]
        unknown, has_table = [], False
        for sheet in wanted:
            header = HeaderReader(sheet.name, self._chosen).find(sheet)
            above = sheet.rows[: header.first if header else HEADER_WITHIN_ROWS]
            lines = [" ".join(map(text_of, row)) for _, row in above]
            self._tables.read_title(sheet.label, [*sheet.comments, *lines])
            if header:
                has_table = True
                self._found.append((sheet, header))
                for column in header.columns:
                    self._chosen.note(column.title.label, column.flag)
            elif not self._is_ignored_by_columns(sheet):
                unknown.append(sheet)
        if not has_table:
            for sheet in [sheet for sheet in unknown if sheet.rows] or unknown[:1]:
                message = f"no row is a known header; {advice_on(sheet)}"
                self._tables.problems.append(Problem(sheet.label, None, "", message))
        else:
            self._unknown += [sheet for sheet in unknown if sheet.rows]

    def _is_ignored_by_columns(self, sheet: Sheet) -> bool:
        titles, columns = probable_columns(sheet)
        places = [title.place for title in titles if title.text or any(columns[title.place])]
        return self._chosen.ignores_all(sheet.name, [title.text for title in titles], places)

    def _mark_shared_titles(self) -> None:
        """A flag that is suggested for one table must not change another."""
        counts = Counter(
            text
            for _, header in self._found
            for text in {normalised(column.title.text) for column in header.columns}
        )
        for sheet, header in self._found:
            for place, column in enumerate(header.columns):
                if counts[normalised(column.title.text)] > 1 or not column.title.text:
                    title = replace(column.title, sheet=sheet.name)
                    header.columns[place] = replace(column, title=title)

    def _read_rows(self) -> None:
        tables = self._tables
        if not tables.problems:
            tables.problems += self._chosen.unused()
        # Settings tell which names are those of lines, and branches which are those of buses.
        order = ("settings", *ENDS)
        for sheet, header in sorted(
            self._found, key=lambda pair: (pair[1].table != order[0], pair[1].table not in order)
        ):
            buses = {bus for _, *ends in ends_of(tables) for bus in ends}
            referred = {row.values["line"] for row in self.settings}
            reader = RowReader(sheet, header, self._builder, tables.problems)
            rows = reader.read(HeaderReader(sheet.name, self._chosen), buses, referred)
            table = header.table
            if header.body == len(sheet.rows):
                self._builder.leave_out("sheets", sheet.label, "it has a header but no rows")
            if table == "loads":
                self._check_is_no_generation(sheet, header)
            if table in ("lines", "switches") and not any("off" in row.values for row in rows):
                is_alone = table == "lines" and sum(h.table == table for _, h in self._found) == 1
                _assume_states(sheet, table, rows, is_alone)
            if table == "sources" and is_named(sheet.name, "buses"):
                tables.rows["buses"] += rows
                rows = [row for row in rows if row.values.keys() & {"sk_mva", "ik3_ka"}]
            if rows and tables.rows[table]:
                warn(f"{sheet.label} is added to the {table} of {tables.rows[table][0].file}")
            tables.rows[table] += rows
        if not tables.problems and not tables.rows["lines"]:
            message = "there is no table of lines, with from and to"
            tables.problems.append(Problem(str(self._paths[0]), None, "", message))
            tables.problems += [Problem(s.label, None, "", advice_on(s)) for s in self._unknown]
        tables.stop_on_problems()
        for sheet in self._unknown:
            self._builder.leave_out("sheets", sheet.label, "no known header")
            if may_be_of_network(sheet):
                warn(f"{sheet.label} may be a table of the network; {advice_on(sheet)}")

    def _check_is_no_generation(self, sheet: Sheet, header: TableHeader) -> None:
        if not (title := unclaimed_power(sheet.name, header)):
            return
        if names_generation(sheet.name) is None:
            message = (
                "by its name this table may hold loads or generation; "
                f"add {flag(title, 'load_kw')} or {flag(title, 'gen_kw')}"
            )
            self._tables.problems.append(Problem(sheet.label, header.row, title.label, message))
        else:
            warn(f"{sheet.label} is taken to hold loads; if it holds generators, name it so")

    def _leave_out_what_is_off(self) -> bool:
        """Lines stay, as open ties. Gives whether anything that joins buses is gone."""
        tables = self._tables
        dead = {row.values["bus"] for row in tables.rows["buses"] if row.values.get("off")}
        cut = False
        for table in (*ENDS, *_AT_A_BUS, "buses"):
            kept = []
            for row in tables.rows[table]:
                buses = [row.values[key] for key in ENDS.get(table, ("bus",))]
                is_off = row.values.get("off") and table not in ("lines", "switches")
                if is_off or dead.intersection(buses):
                    name = row.values.get("name", "-".join(buses))
                    why = "out of service" if is_off else "its bus is out of service"
                    self._builder.leave_out(table, name, why)
                    cut |= table in (*ENDS, "sources")
                else:
                    kept.append(row)
            if tables.rows[table] and not kept and table in ("sources", "lines"):
                tables.refuse(tables.rows[table][0], "", f"all the {table} are out of service")
            tables.rows[table] = kept
        tables.stop_on_problems()
        return cut

    def _set_frequency(self) -> None:
        tables = self._tables
        rows = [
            row for each in tables.rows.values() for row in each if "frequency_hz" in row.values
        ]
        hz = rows[0].values["frequency_hz"] if rows else tables.figure("frequency_hz")
        for row in rows:
            if row.values["frequency_hz"] != hz or not hz:
                tables.refuse(row, "frequency_hz", "must be above zero, and the same in every row")
        if hz:
            self._builder.data["frequency_hz"] = hz

    def _warn_of_unsupplied_buses(self) -> None:
        """A column of states that is read the wrong way round shows here."""
        every: dict[str, list[tuple[str, None]]] = defaultdict(list)
        closed = every.copy()
        for row, first, second in ends_of(self._tables):
            for neighbours in (every,) if is_open(row) else (every, closed):
                neighbours[first].append((second, None))
                neighbours[second].append((first, None))
        roots = [source["bus"] for source in self._builder.data["sources"].values()]
        supplied = breadth_first(roots, closed.__getitem__)
        if dead := [bus for bus in breadth_first(roots, every.__getitem__) if bus not in supplied]:
            warn(f"only open lines lead to {some(dead)}, so there is no supply there")


def _assume_states(sheet: Sheet, table: str, rows: list[TableRow], is_alone: bool) -> None:
    if names_ties(sheet.name) and not is_alone:  # a feeder cannot be all ties
        warn(f"{sheet.label} is named for ties, so its {table} are taken to be open")
        for row in rows:
            row.values["off"] = True
    elif table == "switches":
        warn(f"{sheet.label} does not say which switches are open, so all are taken to be closed")
