"""MineLib's records: the default annealer on 5 seeds of 120 s, with oreblocks beside it."""

import gzip
import multiprocessing
import time
from pathlib import Path
from typing import Any

import oreblocks

from benchmarks.harness import MINELIB, experiment, minelib, peak_memory, run, scratch, table, timed

SECONDS = 120


def oreblocks_chain(name: str, best: Any) -> None:
    """Its own ladder: bound, sort and shift, and then exact local search until it is stopped."""
    files, precedence = minelib(name)["minelib"], scratch() / "mine.prec"
    text = Path(files["precedence"]).read_bytes()
    precedence.write_bytes(gzip.decompress(text) if text[:2] == b"\x1f\x8b" else text)
    instance = oreblocks.read_cpit(files["model"])
    arcs = oreblocks.read_prec(precedence, instance.n_blocks)
    best[1] = time.time()
    plan, _ = oreblocks.solve_cpit(instance, arcs)
    for seed in range(10**6):
        best[0] = plan.npv if time.time() - best[1] <= SECONDS else best[0]
        plan = oreblocks.exact_local_search(instance, arcs, plan, rounds=2, seed=seed, time_limit=5)


def oreblocks_values(names: list[str]) -> dict[str, float]:
    best = {name: multiprocessing.Array("d", [0, 0]) for name in names}
    workers = [multiprocessing.Process(target=oreblocks_chain, args=pair) for pair in best.items()]
    for worker in workers:
        worker.start()
    for worker, (_, found) in zip(workers, best.items(), strict=True):
        while worker.is_alive() and (not found[1] or time.time() - found[1] < SECONDS):
            time.sleep(0.5)
        worker.kill()
    return {name: found[0] for name, found in best.items()}


def main() -> None:
    *small, large = MINELIB
    budget = {"seconds": SECONDS}
    results = run(
        experiment(problems={name: minelib(name) for name in small}, restarts=5, budget=budget)
    )
    with peak_memory() as peak:
        largest, seconds = timed(
            lambda: run(experiment(problems={large: minelib(large)}, restarts=5, budget=budget))
        )
    peers: dict[str, float] = {}
    for first in range(0, len(MINELIB), 2):
        peers |= oreblocks_values(list(MINELIB)[first : first + 2])

    row = table(
        "mine",
        "bound",
        "best known",
        "our best",
        "best",
        "median",
        "best of seeds 1 and 2",
        "proven gap",
        "seconds",
        "oreblocks",
    )
    for name, published in MINELIB.items():
        runs = (largest if name == large else results).runs.query("problem == @name and feasible")
        share, peer = runs["objective"] / published.best, peers[name] / published.best
        figures = runs["bound"].min(), published.best, runs["objective"].max()
        shares = share.max(), share.median(), share[:2].max(), runs["gap"].min()
        row(
            name,
            *(f"{v:,.0f}" for v in figures),
            *(f"{v:.3%}" for v in shares),
            f"{runs['seconds'].mean():.0f}",
            f"{peer:.2%}" if peer else "no plan",
        )
    print(f"\n{large}, bound and five chains: {seconds:.0f} s, {peak['all']:.1f} GB in all.")


if __name__ == "__main__":
    main()
