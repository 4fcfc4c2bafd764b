"""Every method, by the kind of problem that it solves. To add a solver, add a line here."""

from collections.abc import Callable
from typing import Any, NamedTuple

from solvers.schedule.anneal import solve as schedule_anneal
from solvers.search.chain import Budget, Result
from solvers.search.settings import Settings


class Method(NamedTuple):
    settings: type[Settings]
    solve: Callable[[Any, Any, int, Budget], Result]  # (problem, settings, seed, budget)


METHODS: dict[str, dict[str, Method]] = {
    "anneal": {
        "schedule": Method(schedule_anneal.ScheduleAnneal, schedule_anneal.solve),
    },
}
