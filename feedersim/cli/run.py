"""`feedersim run`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import feedersim
from feedersim.cli.junit import junit_xml
from feedersim.cli.options import AsJson, OneLink
from feedersim.cli.output import CHECK_FAILED, VERDICT_STYLES, plain, say, show_json, show_table

if TYPE_CHECKING:
    from feedersim.simulation.run import RunResult


def run(
    scenarios: Annotated[list[Path], typer.Argument(help="Scenario files, or folders of them.")],
    link: OneLink = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Replace the scenario's seed.")] = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the results as JUnit XML.")
    ] = None,
    brief: Annotated[bool, typer.Option("--brief", help="Leave out the table of events.")] = False,
    as_json: AsJson = False,
) -> None:
    """Play scenarios: which device does what and when, and whether that is selective."""
    from feedersim.model.loading import load_link, load_scenarios
    from feedersim.model.saving import check_outputs, inputs_of, write_file

    loaded = load_scenarios(scenarios)
    settings = None if link is None else load_link(link)
    check_outputs([junit], inputs_of(*loaded.values(), settings))
    results = {path: feedersim.run(item, link=settings, seed=seed) for path, item in loaded.items()}
    if junit:
        write_file(junit, junit_xml(results))
    failed = sum(not result.passed for result in results.values())
    if len(scenarios) == 1 and scenarios[0] in results:
        result = results[scenarios[0]]
        if as_json:
            show_json(result.to_json())
        else:
            _show_one(result, scenarios[0], brief)
    elif as_json:
        runs = [{"file": str(path), **result.to_json()} for path, result in results.items()]
        show_json({"passed": len(results) - failed, "failed": failed, "scenarios": runs})
    else:
        _show_many(results)
    if failed:
        raise typer.Exit(CHECK_FAILED)


def _show_one(result: "RunResult", path: Path, brief: bool) -> None:
    from feedersim.simulation.wording import detail_text, duration

    scenario = result.scenario
    say(plain(scenario.name or str(path), "bold"))
    if scenario.description:
        say(scenario.description.strip())
    link = f", link {scenario.link.label}" if scenario.link else ""
    say(f"Scheme: {scenario.scheme.name or 'unnamed'}{link}, seed {result.seed}")
    if result.events and not brief:
        origin_us = result.origin_us
        show_table(
            [">Time (ms)", "Device", "Event", "Stage", "Detail"],
            (
                [
                    f"{(event.t_us - origin_us) / 1000:,.1f}".replace(",", " "),
                    event.device,
                    plain(event.event, "bold" if event.event in ("trip", "lockout") else ""),
                    event.stage or "",
                    detail_text(event),
                ]
                for event in result.events
            ),
        )
    say("Verdict: ", plain(result.verdict, VERDICT_STYLES[result.verdict]))
    say(result.reason)
    facts = [f"Open at the end: {', '.join(result.open) or 'nothing'}."]
    if result.cleared_ms is not None:
        facts.insert(0, f"First cut off after {duration(round(result.cleared_ms * 1000))}.")
    say(" ".join(facts), f" Customers without supply: {result.customers_off}.")
    for message in result.unmet:
        say(plain("Not as expected: ", "bold red"), message)
    if scenario.expect and result.passed:
        say(plain("As expected.", "green"))


def _show_many(results: dict[Path, "RunResult"]) -> None:
    def status(result: "RunResult") -> str:
        if result.scenario.expect is None:
            return "none"
        return "met" if result.passed else "FAILED"

    show_table(
        ["Scenario", "Expect", "Verdict", ">Cleared (ms)", "Tripped"],
        (
            [
                path.stem,
                plain(status(result), "" if result.passed else "bold red"),
                result.verdict,
                "" if result.cleared_ms is None else f"{result.cleared_ms:.0f}",
                ", ".join(result.tripped),
            ]
            for path, result in results.items()
        ),
    )
    for path, result in results.items():
        if not result.passed:
            say(plain(f"{path}: ", "bold red"), result.reason)
            for message in result.unmet:
                say(f"  {message}")
    statuses = [status(result) for result in results.values()]
    unchecked = f", {statuses.count('none')} without `expect`" if "none" in statuses else ""
    say(f"{statuses.count('met')} as expected, {statuses.count('FAILED')} failed{unchecked}")
