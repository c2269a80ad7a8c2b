"""`feedersim import`, `template` and `schemas`"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

import feedersim
from feedersim.cli import options
from feedersim.cli.output import safe_text, show_json, show_line, show_table, show_written
from feedersim.files.errors import input_error


def _columns(flags: Sequence[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for each in flags:
        header, _, key = (part.strip() for part in each.rpartition("="))
        if not (header and key):
            raise input_error("--column", f"'{each}' cannot be used; write it like Res=r_ohm")
        if columns.setdefault(header, key) != key:
            raise input_error("--column", f"'{header}' is given two keys; keep one")
    return columns


def import_network(
    files: Annotated[
        list[Path],
        typer.Argument(help="CSV and XLSX tables or their folder, pandapower JSON, or MASTER.dss."),
    ],
    output: Annotated[Path, options.output_option("The network file to write.")],
    sk_mva: Annotated[
        float | None, typer.Option(help="Short-circuit power of a source that has none.")
    ] = None,
    neutral: Annotated[
        str | None,
        typer.Option(help="An MV neutral that is not given: solid, isolated, OHMS or 'coil OHMS'."),
    ] = None,
    source: Annotated[
        str | None, typer.Option(metavar="BUS", help="The source, if there is no table of them.")
    ] = None,
    assume: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Change a default; repeat for more."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADER=KEY", help="Say what a column holds; repeat for more."),
    ] = None,
    time_limit_s: Annotated[
        float, typer.Option(help="The longest that an OpenDSS script may run.")
    ] = 120,
    as_json: options.AsJson = False,
) -> None:
    """Make a network file from tables, pandapower or OpenDSS, and list what was assumed."""
    result = feedersim.import_network(
        files,
        sk_mva=sk_mva,
        neutral=neutral,
        source_bus=source,
        assume=options.named_numbers(assume, "--assume", "kv=10"),
        columns=_columns(column or ()),
        time_limit_s=time_limit_s,
    )
    paths = result.save(output)
    if as_json:
        show_json({**result.to_json(), "files": [str(path) for path in paths]})
        return
    from feedersim.report.text.imports import counts_sentence, notes_table

    wrote = safe_text(f"Wrote {' and '.join(map(str, paths))}", "bold")
    show_line(wrote, f": {counts_sentence(result)}")
    for title, notes in (("Assumed", result.assumptions), ("Left out", result.left_out)):
        if notes:
            show_table(*notes_table(title, notes))
    show_line(f"Next: feedersim grade {paths[-1]} -o graded.yaml")


def template(
    path: Annotated[Path, typer.Argument(help="An .xlsx file, or a folder for CSV files.")],
    as_json: options.AsJson = False,
) -> None:
    """Write example tables that you can fill in and give to `import`."""
    show_written(
        feedersim.save_template(path),
        as_json,
        f"Put in your own data, and then run: feedersim import {path} -o network.yaml",
    )


def schemas(
    folder: Annotated[Path, typer.Argument(help="Where to write a schema for each kind of file.")],
    as_json: options.AsJson = False,
) -> None:
    """Write JSON Schemas, with which an editor completes and checks the files."""
    first_line = f"# yaml-language-server: $schema={(folder / 'network.schema.json').as_posix()}"
    show_written(
        feedersim.save_schemas(folder),
        as_json,
        f"For your editor to use them, begin a network file with: {first_line}",
    )
