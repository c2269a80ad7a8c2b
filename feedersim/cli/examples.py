"""`feedersim examples`"""

from pathlib import Path
from typing import Annotated

import typer

import feedersim
from feedersim.cli.options import AsJson
from feedersim.cli.output import show_written


def examples(
    folder: Annotated[Path, typer.Argument(help="Gets the folders configs and scenarios.")],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace examples that you have changed.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Copy the example networks, schemes and scenarios."""
    paths = feedersim.examples(folder, overwrite=overwrite)
    show_written(paths, as_json, f"Play them with: feedersim run {folder / 'scenarios'}")
