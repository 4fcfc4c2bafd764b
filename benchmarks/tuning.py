"""Tuning the thesis's annealer on Walker Lake: the gain, what racing saves, and TPE's worth."""

import multiprocessing
from typing import Any
from unittest.mock import patch

import numpy as np

import pitlab
from benchmarks.diglimits import OPTIMA, THESIS, walker
from benchmarks.harness import chosen_parts, experiment, scratch, solved, table, variant
from experiments.running.tracking import Tracker

BEST_RUNS = {1: 5_890_759, 2: 14_806_052, 3: 4_013_510}
SOLVER = {"method": "anneal", "preset": "hanemaaijer"}
BUDGET = {"moves": 30_000}


def study(seed: int, **tune: Any) -> Any:
    problems = {f"case {case}": walker(case) | {"bound": False} for case in OPTIMA}
    file = experiment(
        seed=seed,
        restarts=4,
        budget=BUDGET,
        problems=problems,
        solvers={"thesis": SOLVER},
        tune=tune,
    )
    with patch.object(Tracker, "_work"), patch("experiments.running.results.write_report"):
        return pitlab.tune(file, scratch(), workers=0).studies["thesis"]


def chosen_settings(found: dict[str, Any]) -> dict[str, Any]:
    best = max(
        (trial for trial in found["trials"] if not trial["dropped"]), key=lambda t: t["score"]
    )
    return {
        path.split(".")[-1]: value
        for path, value in found["trials"][found.get("chosen", best["number"])]["settings"].items()
    }


def fresh_means(settings: dict[str, Any], seeds: int) -> list[float]:
    variants = (
        variant(problems={"bench": walker(case)}, solvers={"s": SOLVER | settings}, budget=BUDGET)
        for case in OPTIMA
    )
    return [
        np.mean([score.objective for score, _ in solved(each, range(seeds))]) for each in variants
    ]


def gain() -> None:
    found = study(1, trials=60, final_restarts=20)
    print(f"\n{found['verdict']} p = {found['p']:.1g}.")
    row = table("", *(f"case {case}" for case in OPTIMA))
    rows = {
        "base case, mean of 40 seeds": fresh_means({}, 40),
        "tuned, mean of 40 seeds": fresh_means(chosen_settings(found), 40),
    }
    for name, values in (
        rows
        | {"the thesis's base run": THESIS.values(), "the thesis's best run": BEST_RUNS.values()}
    ).items():
        row(name, *(f"{value:,.0f}" for value in values))


def _repeat(seed: int, tune: dict[str, Any]) -> dict[str, Any]:
    return study(seed, finalists=1, final_restarts=2, **tune)


def samplers() -> None:
    """Random search gets as many trials as TPE's chains would pay for."""
    row = table(
        "search, 5 repeats",
        "trials",
        "chains",
        "mean share of the optimum on fresh seeds",
        "standard deviation",
    )
    with multiprocessing.get_context("fork").Pool(2) as pool:
        arms = {
            "TPE, racing": {"trials": 40},
            "TPE, no racing": {"trials": 40, "racing": False},
            "random, racing": {"trials": 60, "sampler": "random"},
        }
        found = {
            name: pool.starmap(_repeat, [(seed, tune) for seed in range(5)])
            for name, tune in arms.items()
        }
    for paid, each in zip(found["TPE, racing"], found["random, racing"], strict=True):
        affordable = np.cumsum([t["chains"] for t in each["trials"]]) <= sum(
            t["chains"] for t in paid["trials"]
        )
        each["trials"] = each["trials"][: affordable.sum()]
        each.pop("chosen", None)
    for name, studies in found.items():
        shares = [
            np.mean(np.divide(fresh_means(chosen_settings(s), 10), list(OPTIMA.values())))
            for s in studies
        ]
        trials, chains = (
            np.mean([sum(map(count, s["trials"])) for s in studies])
            for count in (bool, lambda t: t["chains"])
        )
        row(
            name,
            f"{trials:.0f}",
            f"{chains:.0f}",
            f"{np.mean(shares):.3%}",
            f"{np.std(shares, ddof=1):.3%}",
        )


if __name__ == "__main__":
    chosen_parts(gain, samplers)
