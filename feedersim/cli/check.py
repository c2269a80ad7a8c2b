"""`feedersim check`"""

from typing import Annotated

import typer

import feedersim
from feedersim.cli import options
from feedersim.cli.exit_status import CHECK_FAILED
from feedersim.cli.inputs import load_scheme_and_link
from feedersim.cli.option_groups import GradingOutputOptions, WorkerOptions
from feedersim.cli.output import safe_text, show_json, show_line, show_table
from feedersim.model import defaults


def check(
    scheme: options.SchemeFile,
    *,
    margin_ms: Annotated[
        float,
        options.allowance(
            "The required margin, after breaker time and overshoot. A scheme may state its own."
        ),
    ] = 0,
    link: options.OneLink = None,
    seed: Annotated[int, typer.Option(hidden=True)] = defaults.SEED,  # as every study; unused
    show_all: Annotated[
        bool, typer.Option("--all", help="Also show what is in order, and the operating cases.")
    ] = False,
    execution: WorkerOptions,
    outputs: GradingOutputOptions,
    paths: options.GradingPaths = None,
) -> None:
    """Judge the settings by every criterion, in every operating case."""
    from feedersim.report.text.grading import cases_table, check_sentence, findings_table

    loaded, settings = load_scheme_and_link(scheme, link, outputs.files)
    with execution.start(outputs.csv) as workers:
        result = feedersim.check(loaded, margin_ms=margin_ms, link=settings, workers=workers)
        outputs.write_csv(lambda: result.to_json()["findings"])
    outputs.write_sheets(result)
    outputs.write_report(result, paths)
    if outputs.as_json:
        show_json(result.to_json())
    else:
        show_line(safe_text(check_sentence(result), "bold green" if result.passed else "bold red"))
        shown = [each for each in result.findings if show_all or each.severity != "ok"]
        if shown:
            show_table(*findings_table(result, shown))
        if show_all:
            show_table(*cases_table(result))
        elif hidden := len(result.findings) - len(shown):
            show_line(f"--all also shows the findings that are in order ({hidden}).")
    if not result.passed:
        raise typer.Exit(CHECK_FAILED)
