"""A latency study as sentences and tables."""

from feedersim.model.scenario import Scenario
from feedersim.report.text.chances import chance, estimate_text, percent, risk_text
from feedersim.report.text.differential import has_differential
from feedersim.report.text.link_verdict import distinct_links, outage_rate, target_status
from feedersim.report.text.operating_cases import (
    CASE_COLUMN,
    studied_cases,
)
from feedersim.report.text.sweep import grid_text
from feedersim.report.text.table import Table, number
from feedersim.studies.fault_grid import FaultGrid
from feedersim.studies.latency.delay_budget import LONGEST_DELAY_MS
from feedersim.studies.latency.result import LatencyResult, LinkResult
from feedersim.wording import duration, listed


def budget_text(budget_ms: int | None, nominal_ms: int | None) -> str:
    """`nominal_ms` is the budget without scatter."""
    if nominal_ms == budget_ms:
        return f"{budget_ms} ms"
    without = "there would be none" if nominal_ms is None else f"it would be {nominal_ms} ms"
    return f"{budget_ms} ms at the worst edge of the scatter; without scatter {without}"


def latency_sentences(result: LatencyResult) -> list[str]:
    """The budget, and what was studied."""
    names = [each.operating_case for each in result.operating_cases or [result]]
    if has_differential(result) and not result.requirement.mb_per_month:
        grid = result.population
        studied = [f"The study has {grid_text(grid)}."] if isinstance(grid, FaultGrid) else []
        return [*studied_cases(names), *studied, *_clearing_sentences(result)]
    if limit := result.limit:
        pair = f", between {listed(limit.devices)}" if limit.devices else ""
        pair += f", in the operating case {limit.operating_case}" * bool(result.operating_cases)
        budget = budget_text(result.budget_ms, result.budget_without_scatter_ms)
        sentences = [
            f"The delay budget is {budget}.",
            f"It is set by the {limit.fault}{pair}. With 1 ms more: {limit.reason}",
        ]
    else:
        sentences = [f"No delay up to {LONGEST_DELAY_MS // 1000} s makes any verdict worse."]
    if has_differential(result):
        sentences.insert(0, "These figures are for GOOSE alone, while the differential is blocked.")
    if isinstance(result.subject, Scenario) and any(x.link_down for x in result.subject.events):
        sentences.append(
            "With the scenario's outage, the budget and the requirement hold only for one phase "
            "of the heartbeat. Study the scheme itself for those."
        )
    sentences += studied_cases(names)
    if isinstance(result.population, FaultGrid):
        gain = f", and {percent(result.gaining_share)} are cleared sooner by acceleration"
        sentences.append(
            f"Of {grid_text(result.population)}, {percent(result.exposed_share)} are exposed to a "
            f"late message{gain if result.gaining_share else ''}."
        )
    sentences += _clearing_sentences(result)
    if result.unnoticed_ms is not None:
        window = duration(round(1000 * result.unnoticed_ms))
        sentences.append(
            f"A lost link goes unnoticed for up to {window}, with its last values in force."
        )
    return sentences


def _clearing_sentences(result: LatencyResult) -> list[str]:
    if result.clearing_ms is None:
        return []
    return [
        f"Clearing later than {result.clearing_ms:g} ms, in any shot, counts as worse; "
        f"{percent(result.slow_share)} of the faults miss that even with no delay."
    ]


def _name(result: LatencyResult, link: LinkResult) -> str:
    return f"{link.link} (as written)" if link is result.links[0] else link.link


def latency_table(result: LatencyResult) -> Table:
    def marked(text: str, is_marked: bool) -> str:
        return text + " *" * is_marked

    rows = [
        [
            _name(result, link),
            target_status(result, link),
            marked(estimate_text(link.risk), link.evidence.assumed_tail),
            f"below {chance(link.evidence.supported_risk, 3)}"
            if link.evidence.supported_risk > link.risk.high
            else "",
            estimate_text(link.missed_accelerations),
            number(link.saved_ms),
            result.no_delay_because(link)
            if link.shortest_delay_ms is None
            else marked(f"{link.shortest_delay_ms} ms", not link.evidence.supports_shortest_delay),
        ]
        for link in result.links
    ]
    note = (
        "Chances are for each fault. The ranges are 95 % intervals, and allow for the error of "
        "sampling alone. The time saved is the mean in the first shot of the faults that can be "
        "sped up. The shortest delay is the least wait of the fast stages that meets the target."
    )
    if has_differential(result):
        note += " The risk includes the differential. The last three columns are for GOOSE alone."
    if any(cell.endswith(" *") for row in rows for cell in row):
        note += " A figure with * rests on an assumed tail: the link's measurements cannot show it."
    columns = [
        "Link",
        "Target",
        "Risk of a\nworse verdict",
        "What the\nmeasurements\nsupport",
        "Missed\naccelerations",
        ">Time\nsaved\n(ms)",
        ">Shortest\naccelerated\ndelay",
    ]
    return Table(columns, rows, note)


def plain_runs_table(result: LatencyResult) -> Table:
    rows = [
        [
            _name(result, link),
            risk_text(link.unselective),
            risk_text(link.worse_if_exposed)
            if link.worse_if_exposed.runs
            else "none drawn" * bool(result.limit),
            percent(link.unknown_share),
        ]
        for link in result.links
    ]
    note = (
        f"This is a cross-check by {result.links[0].unselective.runs:,} plain runs on each link. "
        "They replay the link's model, so they add nothing to what its measurements support."
    )
    if has_differential(result):
        note += " The last two columns are for GOOSE alone, while the differential is blocked."
    columns = [
        "Link",
        "Unselective runs,\nfor any cause",
        "Wrong trips, of the faults\nthat depend on the link",
        ">Time for which\nsignals are unknown",
    ]
    return Table(columns, rows, note)


def heartbeat_table(result: LatencyResult) -> Table:
    own_ms = result.links[0].scheme.goose.max_ms
    rows = [
        [
            f"{each.max_ms:g}" + " (as written)" * (each.max_ms == own_ms),
            f"{each.mb_per_month:,.0f}",
            f"{each.unnoticed_ms / 1000:g}",
            "any" if each.outages_per_year is None else outage_rate(each.outages_per_year),
        ]
        for each in result.requirement.heartbeats
    ]
    columns = [
        "Heartbeat,\ngoose.max_ms",
        ">MB a month, at the\nbusiest device",
        ">A dead link goes\nunnoticed for (s)",
        ">Outages that the\ntarget allows",
    ]
    note = (
        "A faster heartbeat also leaves less room for jitter. `check` tells whether it has enough."
    )
    return Table(columns, rows, note)


def versus_table(result: LatencyResult) -> Table:
    rows = [
        [
            each.subject.title,
            style_text(each),
            link.link,
            target_status(each, link),
            estimate_text(link.risk) + " *" * link.evidence.assumed_tail,
            number(mean_saved_ms(result, link)),
        ]
        for each in (result, *result.versus)
        for link in distinct_links(each)
    ]
    columns = [
        "Scheme",
        "Style",
        "Link",
        "Target",
        "Risk of a\nworse verdict",
        ">Time saved,\nall faults (ms)",
    ]
    note = (
        "The time saved is the mean over all faults, against the slowest of these schemes when it "
        "is graded by time alone. A figure with * rests on an assumed tail."
    )
    return Table(columns, rows, note)


def style_text(result: LatencyResult) -> str:
    styles = ["differential"] * has_differential(result) + [*result.styles]
    return listed(styles or ["time grading"])


def mean_saved_ms(result: LatencyResult, link: LinkResult) -> float | None:
    """For a link of the study or of one that it is weighed against."""
    graded_ms = [each.graded_cleared_ms for each in (result, *result.versus)]
    slowest_ms = max(filter(None, graded_ms), default=None)
    return slowest_ms - link.mean_cleared_ms if slowest_ms and link.mean_cleared_ms else None


def budgets_table(result: LatencyResult) -> Table:
    """For a study of all operating cases."""
    rows = [
        [
            each.operating_case,
            "none" if each.budget_ms is None else str(each.budget_ms),
            percent(each.failing_share),
            percent(each.exposed_share),
            estimate_text(each.links[0].risk),
        ]
        for each in result.operating_cases
    ]
    columns = [
        CASE_COLUMN,
        ">Delay\nbudget (ms)",
        ">Faults that fail\nwith no delay",
        ">Faults that depend\non the link",
        "Risk on the link\nas written",
    ]
    note = "A risk over all cases is their mean, so one case may be worse. --json has every link."
    if has_differential(result):
        note += " The budget and the faults that depend on the link are for GOOSE alone."
    return Table(columns, rows, note)
