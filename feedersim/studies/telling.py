"""Results as sentences and tables, the same for the terminal and for a page."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from feedersim.simulation.run import RunResult
from feedersim.simulation.wording import detail_text, duration, listed
from feedersim.studies.budget import LONGEST_DELAY_MS
from feedersim.studies.compare import Comparison
from feedersim.studies.fault_grid import FaultGrid
from feedersim.studies.grading.check import CheckResult
from feedersim.studies.grading.grade import GradeResult
from feedersim.studies.latency import LatencyResult
from feedersim.studies.risk import percent, risk_text
from feedersim.studies.sweep import SweepResult


class Table(NamedTuple):
    columns: list[str]  # a title that begins with `>` is over numbers
    rows: list[list[str]]
    note: str = ""


def number(value: float | None, digits: int = 0) -> str:
    return "" if value is None else f"{value:.{digits}f}"


def counted(counts: Mapping[Any, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())


def grid_text(grid: FaultGrid) -> str:
    ohms = listed(f"{ohm:g}" for ohm in grid.resistances_ohm)
    through = f"through {ohms} Ω" if any(grid.resistances_ohm) else "all solid"
    where = listed(grid.lines) if len(grid.lines) < 3 else f"each of {len(grid.lines)} lines"
    places = f"{grid.position_count} position{'s' * (grid.position_count > 1)}"
    return f"permanent {listed(grid.phases)} faults, {through}, at {places} on {where}"


def events_table(result: RunResult) -> Table:
    origin_us = result.origin_us
    rows = [
        [
            f"{(event.t_us - origin_us) / 1000:,.1f}".replace(",", " "),
            event.device,
            event.event,
            event.stage or "",
            detail_text(event),
        ]
        for event in result.events
    ]
    return Table([">Time (ms)", "Device", "Event", "Stage", "Detail"], rows)


def run_facts(result: RunResult) -> str:
    cleared_ms = result.cleared_ms
    cut_off = (
        "" if cleared_ms is None else f"First cut off after {duration(round(1000 * cleared_ms))}. "
    )
    return (
        f"{cut_off}Open at the end: {', '.join(result.open) or 'nothing'}. "
        f"Customers without supply: {result.customers_off}."
    ) + "".join(_locator_sentences(result))


def _locator_sentences(result: RunResult) -> Iterator[str]:
    for name, found in groupby(result.locations, lambda each: each.device):
        places = [f"{each.km:.1f} km away on {each.line}" for each in found]
        yield f" {name} locates it {' or '.join(places[:4])}."


def expectation(result: RunResult) -> str:
    if result.scenario.expect is None:
        return "none"
    return "met" if result.passed else "FAILED"


def runs_sentence(results: Iterable[RunResult]) -> str:
    counts = Counter(map(expectation, results))
    unchecked = f", {counts['none']} without `expect`" if counts["none"] else ""
    return f"{counts['met']} as expected, {counts['FAILED']} failed{unchecked}"


def sweep_sentence(result: SweepResult) -> str:
    slowest = result.worst_cleared_ms
    worst = "" if slowest is None else f" The slowest is cut off after {slowest:.0f} ms."
    return f"{result.cases:,} cases: {counted(result.verdicts)}.{worst}"


def stretches_table(result: SweepResult, most: int) -> Table:
    rows = [
        [
            stretch.trouble,
            stretch.line,
            "–".join(
                dict.fromkeys(
                    f"{100 * p:.3g}" for p in (stretch.from_position, stretch.to_position)
                )
            ),
            ", ".join(stretch.phases),
            ", ".join(f"{ohm:g}" for ohm in stretch.resistances_ohm),
            stretch.failed or "",
            ", ".join(stretch.tripped),
            number(stretch.worst_cleared_ms),
            str(stretch.row),
        ]
        for stretch in result.stretches[:most]
    ]
    note = f"Blind: the fault stays fed. Slow: cut off after more than {result.slow_ms:g} ms."
    if len(result.stretches) > most:
        note += f" The JSON lists {len(result.stretches) - most:,} more stretches."
    columns = [
        "Trouble",
        "Line",
        "At (%)",
        "Faults",
        "Ω",
        "Failed",
        "Tripped",
        ">Worst (ms)",
        ">Row",
    ]
    return Table(columns, rows, note)


def lines_table(result: SweepResult, most: int) -> Table:
    lines, note = list(result.lines), ""
    if len(lines) > most:
        note = f"These are the {most} slowest of {len(lines):,} lines."
        lines = sorted(lines, key=lambda line: -(line.worst_cleared_ms or 0))[:most]
    rows = [[line.line, counted(line.verdicts), number(line.worst_cleared_ms)] for line in lines]
    return Table(["Line", "Verdicts", ">Worst (ms)"], rows, note)


def latency_sentences(result: LatencyResult) -> list[str]:
    if limit := result.limit:
        pair = f", between {listed(limit.devices)}" if limit.devices else ""
        sentences = [
            f"The delay budget is {result.budget_ms} ms.",
            f"It is set by the {limit.fault}{pair}. With 1 ms more: {limit.reason}",
        ]
    else:
        sentences = [f"No delay up to {LONGEST_DELAY_MS // 1000} s makes any verdict worse."]
    if result.failing_share:
        sentences[0] += (
            f" Even with no delay, {percent(result.failing_share)} of the faults "
            "are not cleared rightly."
        )
    if isinstance(result.population, FaultGrid):
        gain = f", and {percent(result.gaining_share)} are cleared sooner by acceleration"
        sentences.append(
            f"Of {grid_text(result.population)}, {percent(result.exposed_share)} are exposed to a "
            f"late message{gain if result.gaining_share else ''}."
        )
    if result.clearing_ms is not None:
        sentences.append(
            f"Clearing later than {result.clearing_ms:g} ms counts as worse; "
            f"{percent(result.slow_share)} of the faults miss that even with no delay."
        )
    if result.unnoticed_ms is not None:
        window = duration(round(1000 * result.unnoticed_ms))
        sentences.append(
            f"A lost link goes unnoticed for up to {window}, with its last values in force."
        )
    return sentences


def latency_table(result: LatencyResult) -> Table:
    rows = [
        [
            link.link if index else f"{link.link} (as written)",
            risk_text(link.unselective),
            risk_text(link.worse_if_exposed)
            if link.worse_if_exposed.runs
            else "none drawn" * bool(result.limit),
            number(link.saved_ms),
            percent(link.unknown_share),
            result.no_delay_because(link)
            if link.shortest_delay_ms is None
            else f"{link.shortest_delay_ms} ms",
        ]
        for index, link in enumerate(result.links)
    ]
    note = (
        f"{result.links[0].unselective.runs:,} runs on each link. Ranges are 95 % intervals; "
        "'below' is the upper bound where no run failed. Saved: mean, on the faults that "
        "acceleration speeds up. Unknown: share of the time, between faults. Shortest delay: the "
        f"accelerated delay at which the link adds a risk below {percent(result.target_risk)}."
    )
    columns = [
        "Link",
        "Unselective",
        "Worse, if exposed",
        ">Saved (ms)",
        ">Unknown",
        ">Shortest delay",
    ]
    return Table(columns, rows, note)


def check_sentence(result: CheckResult) -> str:
    counts = Counter(finding.severity for finding in result.findings)
    told = [
        f"{counts[kind] or 'no'} {kind}{'s' * (counts[kind] != 1)}"
        for kind in ("violation", "warning")
    ]
    margins = [f for f in result.findings if f.kind == "grading" and f.margin_ms is not None]
    sentence = f"{listed(told).capitalize()}."
    if tightest := min(margins, key=lambda finding: finding.margin_ms or 0, default=None):
        sentence += (
            f" The least margin is {tightest.margin_ms:g} ms, between {listed(tightest.devices)}."
        )
    return sentence


def findings_table(result: CheckResult) -> Table:
    rows = [
        [
            finding.severity,
            finding.kind.replace("_", " "),
            number(finding.margin_ms),
            finding.message,
        ]
        for finding in result.findings
    ]
    note = (
        "A margin is what is left after breaker time and overshoot; "
        f"less than {result.required_margin_ms:g} ms is a violation."
    )
    return Table(["Result", "Check", ">Margin (ms)", "Finding"], rows, note)


def grade_sentence(result: GradeResult) -> str:
    graded = f"Graded with a margin of {result.margin_ms:g} ms"
    if not result.proved:
        return f"{graded}, but the proving sweep is not all selective."
    limits = ", though limits remain" if result.limits else ""
    return f"{graded}. The proving sweep is all selective{limits}."


def changes_table(result: GradeResult) -> Table:
    def shown(value: float | str | None) -> str:
        return f"{value:g}" if isinstance(value, int | float) else value or "none"

    rows = [[c.device, c.stage, c.key, shown(c.old), shown(c.new)] for c in result.changes]
    note = "The times allow for no inrush, and for no fuse that is not in the scheme."
    return Table(["Device", "Stage", "Setting", "Was", "Now"], rows, note)


def comparison_sentence(result: Comparison) -> str:
    """A wrong trip is often a fast one, so only the most selective compete on speed."""
    top = max(candidate.selective_share for candidate in result.candidates)
    rivals = [candidate for candidate in result.candidates if candidate.selective_share == top]

    def best(key: str) -> str:
        values = [math.inf if getattr(c, key) is None else getattr(c, key) for c in rivals]
        winners = [c for c, value in zip(rivals, values, strict=True) if value == min(values)]
        if len(winners) == len(rivals) > 1:
            return "all alike"
        more = f" and {len(winners) - 1} more" if len(winners) > 1 else ""
        return f"{winners[0].scheme} on {winners[0].link}{more}"

    return (
        f"{len(rivals)} of {len(result.candidates)} reach the best selectivity, {100 * top:.2f} %. "
        f"Of those, fastest: {best('mean_cleared_ms')}; "
        f"fewest customers off: {best('mean_customers_off')}."
    )


def comparison_table(result: Comparison) -> Table:
    rows = [
        [
            c.scheme,
            c.link,
            f"{100 * c.selective_share:.2f} %",
            number(c.mean_cleared_ms),
            number(c.worst_cleared_ms),
            number(c.mean_i2t_ka2s, 2),
            number(c.worst_i2t_ka2s, 2),
            number(c.mean_customers_off),
            number(c.mean_customers_interrupted),
        ]
        for c in result.candidates
    ]
    columns = [
        "Scheme",
        "Link",
        ">Selective",
        ">Mean (ms)",
        ">Worst (ms)",
        ">Mean I²t",
        ">Worst I²t",
        ">Off",
        ">Interrupted",
    ]
    note = (
        f"{result.candidates[0].cases:,} cases each: {grid_text(result.grid)}, weighted by length. "
        "I²t is in kA²s, over all shots. Times and I²t leave out faults that stay fed. "
        "Off: mean customers without supply at the end; interrupted: at the worst moment."
    )
    if any(candidate.indices for candidate in result.candidates):
        columns += [">SAIDI (min)", ">SAIFI", ">MAIFI"]
        for row, c in zip(rows, result.candidates, strict=True):
            row += [
                number(getattr(c.indices, key, None), 2) for key in ("saidi_min", "saifi", "maifi")
            ]
        note += " The indices are per year, for the faults of the network's reliability data."
    return Table(columns, rows, note)
