"""Single options that several commands share. Those that go together are in `option_groups`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from feedersim.files.errors import input_error
from feedersim.model.defaults import Unstated

FAULTS_PANEL = "Faults"
WORKERS_PANEL = "Where it runs"
REPORT_PANEL = "Report"

LINK_HELP = (
    "a profile (fibre, 5g-urllc, 5g-private, 5g, 5g-rural, 4g, 4g-lte), "
    "a constant such as 40ms, "
    "a file of delays, or a mapping"
)

SchemeFile = Annotated[Path, typer.Argument(help="A scheme file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
ReportFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.html",
        help="Write a report, as one HTML page that works offline.",
        rich_help_panel=REPORT_PANEL,
    ),
]
GradingPaths = Annotated[
    list[str] | None,
    typer.Option(
        "--path",
        metavar="LINE",
        help="Draw the grading along the path from the source to this line. Repeat for more.",
        rich_help_panel=REPORT_PANEL,
    ),
]
OneLink = Annotated[
    str | None,
    typer.Option(
        "--link", metavar="LINK", help=f"Use this link between all devices. Give {LINK_HELP}."
    ),
]
ManyLinks = Annotated[
    list[str] | None,
    typer.Option(
        "--link", metavar="LINK", help=f"A link to study. Give {LINK_HELP}. Repeat for more."
    ),
]
StudySeed = Annotated[
    int,
    typer.Option(
        min=0, help="The seed of the random numbers. The same seed gives the same result."
    ),
]
ScenarioSeed = Annotated[
    int | None,
    typer.Option(min=0, help="Use this seed for the random numbers instead of the scenario's."),
]
RunsPerFault = Annotated[
    int, typer.Option(help="Simulate each fault this many times, each time with another seed.")
]
FaultedLines = Annotated[
    list[str] | None,
    typer.Option(
        "--line",
        metavar="LINE",
        help="Place faults on this line only. Repeat for more.",
        rich_help_panel=FAULTS_PANEL,
    ),
]


def unstated_by_default(
    context: typer.Context, parameter: typer.CallbackParam, value: float
) -> float:
    """For an allowance that a scheme can state: only a flag that was given replaces that."""
    source = context.get_parameter_source(parameter.name or "")
    return Unstated(value) if source and source.name == "DEFAULT" else value


def allowance(help_text: str) -> Any:
    return typer.Option(help=help_text, callback=unstated_by_default)


CASE_HELP = (
    "Study this operating case, or `all` of them. `feedersim cases` lists them. The default is "
    "the normal state"
)
OperatingCaseName = Annotated[
    str, typer.Option("--case", metavar="NAME|all", help=f"{CASE_HELP}.", show_default=False)
]
TargetRisk = Annotated[
    float, typer.Option(help="The chance of a wrong trip, per fault, that the link may add.")
]
ClearingMs = Annotated[
    float | None,
    typer.Option(help="The time within which every fault must be cleared, in every shot."),
]


def output_option(help_text: str) -> Any:
    """`--output`, whose help says what kind of file the command writes."""
    return typer.Option("--output", "-o", metavar="FILE", help=help_text)


def split_commas(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def named_numbers(given: list[str] | None, flag: str, example: str) -> dict[str, float]:
    pairs = (each.partition("=") for each in given or ())
    try:
        return {name.strip(): float(value) for name, _, value in pairs}
    except ValueError:
        raise input_error(flag, f"write it like {example}") from None
