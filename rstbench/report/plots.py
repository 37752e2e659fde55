"""Plots. Matplotlib is loaded by the first one."""

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from rstbench.estimate import Floats
from rstbench.report.curves import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Told apart in greyscale and by colour-blind readers.
_LINES = (("#7f7f7f", ":"), ("#009e73", "-."), ("#0072b2", "-"), ("#d55e00", "--"))


def plot_distribution(
    edges: Floats,
    counts: Floats,
    curves: Mapping[str, Floats],
    *,
    shots: int,
    logarithmic: bool,
    title: str,
    legend_title: str | None,
    ax: "Axes | None",
) -> "Axes":
    """Draw the shots in bins of D·p, and a curve of expected shares for each hypothesis."""
    ax = axes_or_new(ax)
    left, right = edges[:-1], edges[1:]
    centres = np.sqrt(left * right) if logarithmic else (left + right) / 2
    for (label, shares), (colour, dashes) in zip(curves.items(), cycle(_LINES)):
        ax.stairs(shares, edges, baseline=None, label=label, color=colour, linestyle=dashes, lw=1.4)
    seen = counts[counts > 0]
    ax.errorbar(
        centres[counts > 0],
        seen / shots,
        np.sqrt(seen * (1 - seen / shots)) / shots,
        fmt="o",
        color="black",
        markersize=3.5,
        elinewidth=1,
        label=f"{shots:,} shots",
    )
    tallest = max(seen.max() / shots, *(shares.max() for shares in curves.values()))
    ax.set(
        title=title,
        xlabel="D·p: ideal probability of a shot, over the uniform one",
        ylabel="share of shots in the bin",
        xscale="log" if logarithmic else "linear",
        xlim=(edges[0], edges[-1]),
        ylim=(0.3 * seen.min() / shots, 2 * tallest),
    )
    ax.set_yscale("log")
    ax.legend(title=legend_title, fontsize="small", title_fontsize="small")
    return ax
