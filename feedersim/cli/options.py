"""Options that several commands share."""

from typing import Annotated

import typer

LINK_HELP = (
    "a profile (fibre, 5g-urllc, 5g-private, 5g, 5g-rural, 4g), a constant such as 40ms, "
    "a file of delays, or a mapping"
)

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of tables.")]
OneLink = Annotated[
    str | None, typer.Option("--link", metavar="LINK", help=f"Replace every link by {LINK_HELP}.")
]
