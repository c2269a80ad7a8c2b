"""An import that also says what it made of each column, whether or not it succeeds."""

from pathlib import Path
from typing import Any, NamedTuple

import feedersim
from feedersim.exchange.networks.importer import ImportResult
from feedersim.exchange.networks.tables.advice.description import ColumnInfo, describe_columns
from feedersim.files.errors import InputError, Problem
from feedersim.workbench.jobs.background import JobChannel


class ImportAttempt(NamedTuple):
    result: ImportResult | None
    problems: tuple[Problem, ...]
    columns: list[ColumnInfo]


def are_tables(paths: list[Path]) -> bool:
    return paths[0].suffix.lower() not in (".dss", ".json")


def attempt_import(_: JobChannel, paths: list[Path], arguments: dict[str, Any]) -> ImportAttempt:
    columns = describe_columns(paths, arguments["columns"]) if are_tables(paths) else []
    try:
        return ImportAttempt(feedersim.import_network(paths, **arguments), (), columns)
    except InputError as error:
        return ImportAttempt(None, error.problems, columns)
