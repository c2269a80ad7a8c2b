"""`feedersim grade`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import feedersim
from feedersim.cli import options
from feedersim.cli.exit_status import CHECK_FAILED
from feedersim.cli.inputs import load_scheme_and_link
from feedersim.cli.option_groups import GradingOutputOptions, WorkerOptions
from feedersim.cli.output import safe_text, show_json, show_line, show_table
from feedersim.files.errors import input_error
from feedersim.model import defaults

if TYPE_CHECKING:
    from feedersim.studies.grading.grade import GradeResult


def grade(
    scheme: Annotated[Path, typer.Argument(help="A scheme file, or a network that has none yet.")],
    *,
    output: Annotated[Path, options.output_option("The scheme file to write.")],
    recloser: Annotated[
        list[str] | None,
        typer.Option(metavar="LINE", help="For a network: put a recloser here; repeat for more."),
    ] = None,
    criterion: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="For a network: set one of the criteria; repeat for more."
        ),
    ] = None,
    margin_ms: Annotated[
        float, options.allowance("The margin to leave, after breaker time and overshoot.")
    ] = defaults.GRADING_MARGIN_MS,
    least_delay_s: Annotated[
        float, options.allowance("No trip is faster, to allow for fuses that the scheme lacks.")
    ] = 0,
    longest_s: Annotated[
        float, options.allowance("No solid fault in a device's own zone may last longer.")
    ] = defaults.LONGEST_S,
    link: Annotated[
        str | None,
        typer.Option("--link", metavar="LINK", help=f"Also accelerate, over {options.LINK_HELP}."),
    ] = None,
    style: Annotated[
        Literal["absence", "permissive", "blocking"] | None,
        typer.Option(help="How to use the link. With --link the default is absence."),
    ] = None,
    target_risk: Annotated[
        float, options.allowance("The chance of a wrong trip, per fault, that the link may add.")
    ] = defaults.TARGET_RISK,
    seed: options.StudySeed = defaults.SEED,
    execution: WorkerOptions,
    outputs: GradingOutputOptions,
    paths: options.GradingPaths = None,
) -> None:
    """Find the fastest settings that meet every criterion, and prove them by simulation."""
    from feedersim.loading.loader import kind_of_file

    is_network = kind_of_file(scheme) == "network"
    if recloser and not is_network:
        raise input_error("recloser", "this is for a network; add devices to a scheme in its file")
    if criterion and not is_network:
        raise input_error("criterion", "this is for a network; a scheme has `criteria` in its file")
    criteria = options.named_numbers(criterion, "--criterion", "cold_load_multiple=2")
    start = (
        feedersim.first_scheme(scheme, reclosers=recloser or (), criteria=criteria)
        if is_network
        else scheme
    )
    loaded, settings = load_scheme_and_link(start, link, [output, *outputs.files])
    with execution.start(output) as workers:
        result = feedersim.grade(
            loaded,
            margin_ms=margin_ms,
            least_delay_s=least_delay_s,
            link=settings,
            target_risk=target_risk,
            seed=seed,
            workers=workers,
            longest_s=longest_s,
            style=style,
        )
        result.save(output)
    outputs.write_csv(lambda: result.to_json()["changes"])
    outputs.write_sheets(result)
    outputs.write_report(result, paths)
    if outputs.as_json:
        show_json(result.to_json())
    else:
        _show(result, output)
    if not result.passed:
        raise typer.Exit(CHECK_FAILED)


def _show(result: "GradeResult", output: Path) -> None:
    from feedersim.report.text import grading

    show_line(
        safe_text(grading.grade_sentence(result), "bold green" if result.passed else "bold red")
    )
    show_line(grading.proof_sentence(result))
    show_line(f"Wrote {output}")
    if result.changes:
        show_table(*grading.changes_table(result))
    else:
        show_line("No setting had to change.")
    if shown := [each for each in result.check.findings if each.severity != "ok"]:
        show_table(*grading.findings_table(result.check, shown))
    for title, sentences in grading.limit_lists(result):
        show_line(safe_text(f"{title}:", "bold"))
        for sentence in sentences:
            show_line(f"- {sentence}")
