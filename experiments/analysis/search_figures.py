"""Figures of how the chains on one case fared."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from experiments.analysis.drawing import (
    COLOURS,
    Picture,
    legend_below,
    panels,
    picture,
    short_numbers,
)
from solvers.search.chain import Point

Trajectories = Callable[[str], list[Point]]  # by a chain's key

_MOST_CHAINS = 50  # of a variant, in one band


def figures(runs: pd.DataFrame, trajectory: Trajectories, bound: float | None) -> Iterator[Picture]:
    finished = runs[runs["status"] == "finished"]
    ranked = finished.groupby("variant")["objective"].median().nlargest(len(COLOURS)).index
    curves = {
        variant: [
            pd.DataFrame(trajectory(key))
            for key in finished.index[finished["variant"] == variant][:_MOST_CHAINS]
        ]
        for variant in ranked
    }
    if curves:
        yield _convergence(curves, bound)


def _convergence(curves: dict[str, list[pd.DataFrame]], bound: float | None) -> Picture:
    figure, axes = panels(2, height=3.4)
    for plot, column, title in zip(
        axes, ("objective", "best_objective"), ("Current plan", "Best feasible plan"), strict=True
    ):
        for colour, (variant, chains) in zip(COLOURS, curves.items(), strict=False):
            seconds = np.linspace(0, max(chain["seconds"].iloc[-1] for chain in chains), 200)
            steps = [
                c[column].to_numpy()[np.maximum(c["seconds"].searchsorted(seconds, "right") - 1, 0)]
                for c in chains
            ]
            low, median, high = pd.DataFrame(steps).quantile([0.1, 0.5, 0.9]).to_numpy()
            plot.fill_between(seconds, low, high, color=colour, alpha=0.2, linewidth=0)
            plot.plot(seconds, median, color=colour, label=f" {variant}"[:90])
        if bound is not None:
            plot.axhline(bound, color="black", linestyle="--", linewidth=0.9, label="upper bound")
        plot.set(title=title, xlabel="search time (s)", ylabel="objective (currency)")
        short_numbers(plot.yaxis)
    legend_below(figure, *axes)
    return picture(
        figure,
        "Trajectories: the median chain, and the band from P10 to P90. The current plan may be "
        "over a limit, and so above the bound.",
    )
