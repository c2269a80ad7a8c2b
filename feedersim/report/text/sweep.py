"""A sweep as sentences and tables."""

from feedersim.report.text.operating_cases import CASE_COLUMN, studied_cases, with_case_column
from feedersim.report.text.table import Table, counts_text, number, quantity
from feedersim.studies.fault_grid import FaultGrid
from feedersim.studies.sweep.study import SweepResult
from feedersim.studies.sweep.summary import Stretch
from feedersim.wording import listed

_SUMMARY_COLUMNS = ("Verdicts", ">Slowest first\nclearing (ms)", ">Longest\nshot (ms)")


def grid_text(grid: FaultGrid) -> str:
    ohms = listed(f"{ohm:g}" for ohm in grid.resistances_ohm)
    through = f"through {ohms} Ω" if any(grid.resistances_ohm) else "all solid"
    where = listed(grid.lines) if len(grid.lines) < 3 else f"each of {len(grid.lines)} lines"
    places = f"{grid.position_count} position{'s' * (grid.position_count > 1)}"
    fitted = ", as far as the lines have the phases" * bool(grid.line_phases or grid.left_out)
    return f"permanent {listed(grid.phases)} faults, {through}, at {places} on {where}{fitted}"


def grid_sentence(grid: FaultGrid) -> str:
    ohms = listed(f"{ohm:g}" for ohm in grid.resistances_ohm)
    through = f"through {ohms} Ω" if any(grid.resistances_ohm) else "without fault resistance"
    where = listed(grid.lines) if len(grid.lines) < 3 else f"each of {len(grid.lines):,} lines"
    sentences = [
        f"Permanent {listed(grid.phases)} faults {through} were placed at "
        f"{quantity(grid.position_count, 'position')} on {where}."
    ]
    if grid.line_phases:
        sentences.append(
            "On a line with fewer phases, each type was placed on the phases that are there, or "
            "left out if it needs more."
        )
    if left_out := grid.left_out:
        which = listed(left_out) if len(left_out) < 4 else f"{len(left_out):,} lines"
        sentences.append(f"No fault was placed on {which}, with too few phases for these types.")
    return " ".join(sentences)


def sweep_sentences(result: SweepResult) -> list[str]:
    plan = result.plan
    headline = f"Verdicts of {quantity(result.cases, 'case')}: {counts_text(result.verdicts)}."
    first_ms, longest_ms = result.worst_cleared_ms, result.longest_ms
    if longest_ms is not None:
        headline += f" The longest clearing time is {longest_ms:.0f} ms"
        later = first_ms is not None and round(first_ms) < round(longest_ms)
        headline += (
            f", after a reclosure; in the first shot it is {first_ms:.0f} ms." if later else "."
        )
    sentences = [grid_sentence(plan.grid)]
    if parts := sorted({failure.part for failure in plan.failures if failure}):
        sentences.append(
            f"Each fault was repeated with the {' or the '.join(parts)} of each device failed."
        )
    sentences += studied_cases(plan.operating_cases)
    link = plan.link.label if plan.link else plan.scheme.link_label
    return [headline, " ".join([*sentences, f"The link is {link}."])]


def positions_text(stretch: Stretch) -> str:
    ends = (stretch.from_position, stretch.to_position)
    return "–".join(dict.fromkeys(f"{100 * position:.3g}" for position in ends))


def stretches_table(result: SweepResult, most: int) -> Table:
    columns = [
        "Problem",
        "Line",
        "Position\n(%)",
        "Faults",
        "Failed\ndevice",
        "Tripped\ndevices",
        ">Longest\nshot (ms)",
        ">Case",
    ]
    shown = result.stretches[:most]
    rows = [
        [
            "uncleared" if stretch.trouble == "blind" else stretch.trouble,  # as the verdict
            stretch.line,
            positions_text(stretch),
            _faults_text(stretch),
            stretch.failed or "",
            ", ".join(stretch.tripped),
            number(stretch.longest_ms),
            str(stretch.row),
        ]
        for stretch in shown
    ]
    if not any(stretch.failed for stretch in shown):
        failed_column = columns.index("Failed\ndevice")
        for cells in (columns, *rows):
            del cells[failed_column]
    note = (
        "Each row is a stretch of line, with the longest shot and the number of its slowest case. "
        "A fault is uncleared if a source still feeds it at the end, "
        f"and slow if clearing it takes more than {result.slow_ms:g} ms in any shot."
    )
    if len(result.stretches) > most:
        note += f" These are the first {most} of {len(result.stretches):,}; --json lists them all."
    table, cases = Table(columns, rows, note), [stretch.operating_case for stretch in shown]
    return with_case_column(table, cases, 1) if len(result.operating_cases) > 1 else table


def operating_cases_table(result: SweepResult) -> Table:
    rows = [
        [
            c.operating_case,
            counts_text(c.verdicts),
            number(c.worst_cleared_ms),
            number(c.longest_ms),
        ]
        for c in result.operating_cases
    ]
    return Table([CASE_COLUMN, *_SUMMARY_COLUMNS], rows)


def _faults_text(stretch: Stretch) -> str:
    ohms = ", ".join(f"{ohm:g}" for ohm in stretch.resistances_ohm)
    return ", ".join(stretch.phases) + f" through {ohms} Ω" * any(stretch.resistances_ohm)


def lines_table(result: SweepResult, most: int) -> Table:
    lines, note = list(result.lines), ""
    if len(lines) > most:
        note = f"These are the {most} slowest of {len(lines):,} lines."
        lines = sorted(lines, key=lambda line: -(line.longest_ms or 0))[:most]
    rows = [
        [
            line.line,
            counts_text(line.verdicts),
            number(line.worst_cleared_ms),
            number(line.longest_ms),
        ]
        for line in lines
    ]
    return Table(["Line", *_SUMMARY_COLUMNS], rows, note)
