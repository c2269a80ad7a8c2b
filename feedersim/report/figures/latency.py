"""A latency study: each link's delay against the budget, and risk against the accelerated delay."""

import math
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.patches import Patch
from scipy.special import ndtr

from feedersim.comms.link import LinkModel
from feedersim.report.figures.canvas import (
    BLUE,
    INK,
    MARKERS,
    SERIES,
    VERMILION,
    WIDTH_IN,
    Drawing,
    figure,
    label,
    plain_log_ticks,
)
from feedersim.report.figures.single_line import legend_entry
from feedersim.report.figures.time_against_risk import chance_ticks
from feedersim.report.text.link_verdict import distinct_links
from feedersim.studies.latency.result import LatencyResult
from feedersim.studies.latency.waits import longest_useful_ms

_RAREST = 1e-4
_MIN_MS = 0.5
_COLUMNS = 3


@figure
def delay_distributions(result: LatencyResult) -> Drawing:
    drawing = Drawing(figsize=(WIDTH_IN, 4.4), layout="constrained")
    axes = drawing.add_subplot()
    shares = ndtr(np.linspace(-3.3, 3.72, 120))
    links = {}
    for found in result.links:
        for link in found.scheme.all_links:
            links[link.label] = link
    legend, longest_ms = [], float(result.budget_ms or 1)
    for (name, link), colour, marker in zip(links.items(), cycle(SERIES), cycle(MARKERS)):
        model = LinkModel(link).delay
        delays_ms = np.maximum([model.quantile_us(share) / 1000 for share in shares], _MIN_MS)
        longest_ms = max(longest_ms, delays_ms[-1])
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4}
        axes.plot(delays_ms, 1 - shares, markevery=(55, 12), **style)
        legend.append(legend_entry(label(name), linestyle="-", **style))
    axes.set(xscale="log", yscale="log", xlim=(0.8 * _MIN_MS, 2 * longest_ms), ylim=(_RAREST, 1.5))
    axes.set(xlabel="Delay (ms)", ylabel="Share of frames that take longer")
    if result.budget_ms is not None:
        budget_ms = max(result.budget_ms, _MIN_MS)
        axes.axvspan(budget_ms, 2 * longest_ms, color=VERMILION, alpha=0.07, linewidth=0)
        axes.axvline(budget_ms, color=INK, linestyle="--", linewidth=1.2)
        legend.append(legend_entry(f"Budget, {result.budget_ms} ms", linestyle="--"))
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis, " %", 100)
    axes.grid()
    drawing.legend(handles=legend, loc="outside right upper", fontsize=8.5)
    return drawing


@figure
def risk_against_delay(result: LatencyResult) -> Drawing:
    links = [link for link in distinct_links(result) if link.risk_by_delay]
    rows = math.ceil(len(links) / _COLUMNS)
    columns = math.ceil(len(links) / rows)
    drawing = Drawing(figsize=(WIDTH_IN, 0.9 + 2.5 * rows), layout="constrained")
    grid = drawing.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    widest_ms = 1.3 * max(10, *(link.risk_by_delay[-1][0] for link in links))
    end_ms = min(widest_ms, (longest_useful_ms(links[0].scheme) or 0) + 1)
    lowest = result.target_risk / 100
    for axes, link in zip(grid, links, strict=False):
        delays_ms = [*(delay_ms for delay_ms, _ in link.risk_by_delay), end_ms]
        risks = [risk for _, risk in (*link.risk_by_delay, link.risk_by_delay[-1])]
        low, high = (
            [max(risk.low, lowest) for risk in risks],
            [max(risk.high, lowest) for risk in risks],
        )
        axes.fill_between(delays_ms, low, high, step="post", color=BLUE, alpha=0.2, linewidth=0)
        axes.step(
            delays_ms, [risk.probability or lowest / 10 for risk in risks], where="post", color=BLUE
        )
        axes.axhline(result.target_risk, color=INK, linestyle="--", linewidth=1)
        answer = result.no_delay_because(link)
        if link.shortest_delay_ms is not None:
            answer = f"{link.shortest_delay_ms} ms"
            axes.plot(
                link.shortest_delay_ms,
                result.target_risk,
                marker="D",
                color=VERMILION,
                clip_on=False,
            )
        axes.set(
            title=f"{label(link.link, 22)}: {answer}", yscale="log", xlabel="Accelerated delay (ms)"
        )
        axes.set(xlim=(-0.02 * end_ms, end_ms), ylim=(lowest, 1.5))
        chance_ticks(axes.yaxis)
        axes.grid()
    for axes in grid[len(links) :]:
        axes.set_axis_off()
    drawing.supylabel("Risk that the link adds, per fault", fontsize=9)
    legend = [
        legend_entry("Estimated", color=BLUE, linestyle="-"),
        Patch(
            label="95 % interval; with no failure, all below its top",
            color=BLUE,
            alpha=0.2,
            linewidth=0,
        ),
        legend_entry("Target", linestyle="--"),
        legend_entry("Shortest delay that meets it", marker="D", color=VERMILION, markersize=6),
    ]
    drawing.legend(handles=legend, loc="outside upper left", ncols=4, fontsize=8)
    return drawing
