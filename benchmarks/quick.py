"""MineLib in half a minute: the default annealer, 2 restarts of 30 s."""

from benchmarks.harness import MINELIB, experiment, minelib, run, table


def main() -> None:
    problems = {name: minelib(name, bound=False) for name in list(MINELIB)[:4]}
    runs = run(experiment(problems=problems, restarts=2, budget={"seconds": 30})).runs
    row = table("mine", "better chain", "worse chain", "feasible", "million moves a second")
    for name, chains in runs.groupby("problem", sort=False):
        share = chains["objective"] / MINELIB[name].best
        pace = (chains["moves"] / chains["seconds"]).mean() / 1e6
        row(
            name,
            f"{share.max():.3%}",
            f"{share.min():.3%}",
            f"{chains['feasible'].sum()} of 2",
            f"{pace:.0f}",
        )


if __name__ == "__main__":
    main()
