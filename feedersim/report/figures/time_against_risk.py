"""The time that each scheme saves on each link, against the risk that it runs there."""

from itertools import cycle

from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from feedersim.report.figures.canvas import INK, SERIES, WIDTH_IN, Drawing, figure, label
from feedersim.report.figures.single_line import legend_entry
from feedersim.report.text.chances import chance
from feedersim.report.text.latency import mean_saved_ms, style_text
from feedersim.report.text.link_verdict import distinct_links
from feedersim.studies.latency.rare.sampling import LEAST_BOUND
from feedersim.studies.latency.result import LatencyResult

_MARKERS = "osD^vPX*h<>"


def chance_ticks(axis: Axis) -> None:
    axis.set_major_locator(LogLocator(numticks=8))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda share, _: chance(share)))


@figure
def time_saved_against_risk(result: LatencyResult) -> Drawing:
    drawing = Drawing(figsize=(WIDTH_IN, 5.2), layout="constrained")
    axes = drawing.add_subplot()
    schemes = (result, *result.versus)
    names = dict.fromkeys(link.link for each in schemes for link in each.links)
    markers = dict(zip(names, cycle(_MARKERS)))
    legend = []
    for order, (each, colour) in enumerate(zip(schemes, cycle(SERIES))):
        size = min(6 + 1.5 * (len(schemes) - order), 12)  # so that none hides an earlier one
        for link in distinct_links(each):
            saved_ms = mean_saved_ms(result, link) or 0
            risk = max(link.risk.probability or link.risk.high, LEAST_BOUND)
            # The line reaches up to what the link's measurements can vouch for.
            span = (risk, max(risk, link.evidence.supported_risk))
            axes.plot((saved_ms, saved_ms), span, color=colour, linewidth=0.8, linestyle=":")
            axes.plot(
                saved_ms,
                risk,
                marker=markers[link.link],
                markersize=size,
                color=colour,
                markerfacecolor="none" if link.evidence.assumed_tail else colour,
                markeredgecolor=colour if link.evidence.assumed_tail else "white",
                clip_on=False,
            )
        name = f"{style_text(each).capitalize()}:\n{label(each.subject.title, 44)}"
        legend.append(legend_entry(name, color=colour, linestyle="-", linewidth=6))
    legend += [legend_entry(label(k, 44), marker=v, markersize=7) for k, v in markers.items()]
    legend += [
        legend_entry("Rests on an assumed tail", marker="o", markersize=7, markerfacecolor="white"),
        legend_entry("Up to what the measurements support", linestyle=":"),
        legend_entry(f"Target, {chance(result.target_risk)}", linestyle="--"),
    ]
    axes.axhline(result.target_risk, color=INK, linestyle="--", linewidth=1)
    axes.set(yscale="log", ylim=(LEAST_BOUND / 3, 2))
    axes.set_xlim(min(axes.get_xlim()[0], 0), max(1.05 * axes.get_xlim()[1], 1))
    axes.set(
        xlabel="Clearing time saved, as the mean over all faults (ms)",
        ylabel=f"Risk for each fault (less than {chance(LEAST_BOUND)} is drawn there)",
    )
    chance_ticks(axes.yaxis)
    axes.grid()
    drawing.legend(handles=legend, loc="outside right upper", fontsize=8.5)
    return drawing
