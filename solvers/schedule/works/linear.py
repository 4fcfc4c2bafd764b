"""The linear mines that go with a complex: one that resembles it, and one that leaves it out.

The *works* are the stockpiles, and the plants that have a stockpile, modes, transport or a ratio.
"""

from dataclasses import replace

from solvers.mine.blocks import TONNES
from solvers.mine.economics import Destination
from solvers.schedule.problem import STOCK, ScheduleProblem, Target


def plants_of(problem: ScheduleProblem) -> list[int]:
    plants = {d for d, place in enumerate(problem.economics.destinations) if place.modes}
    plants.update(*(pile.feeds for pile in problem.stockpiles))
    plants.update(*(system.serves for system in problem.transport))
    return sorted(plants | {t.at for t in problem.targets if t.ratio and t.at is not None})


def works_of(problem: ScheduleProblem) -> list[int]:
    return plants_of(problem) + [pile.destination for pile in problem.stockpiles]


def is_beyond_mine(problem: ScheduleProblem, target: Target) -> bool:
    """Whether it bounds what the works do, and not only what the mine sends them."""
    carried = target.at is not None and target.at >= len(problem.economics.destinations)
    return carried or target.of == STOCK or target.at in plants_of(problem)


def stand_ins(problem: ScheduleProblem) -> list[ScheduleProblem]:
    """Simple mines for choosing a pit and a start: one for each mode, with the first mode's first.

    A stockpile counts as its first plant at a little more cost, and transport as free.
    """
    if not problem.nonlinear_parts:
        return [problem]
    places, mines = problem.economics.destinations, []
    for mode in range(max(len(place.modes) for place in places) or 1):
        simple = [_as(place, place.in_mode(mode)) for place in places]
        for pile in problem.stockpiles:
            plant, place = simple[pile.feeds[0]], places[pile.destination]
            handling = place.costs.get(TONNES, 0) + pile.rehandle_cost + 1e-6
            costs = {**plant.costs, TONNES: plant.costs.get(TONNES, 0) + handling}
            simple[pile.destination] = _as(place, replace(plant, costs=costs))
        targets = tuple(
            target.in_modes(mode)
            for target in problem.targets
            if not (target.ratio or target.of == STOCK or (target.at or 0) >= len(places))
        )
        mines.append(_linear(problem, simple, targets))
    return mines


def without_works(problem: ScheduleProblem) -> ScheduleProblem:
    """What is left to the ledger when the plants keep accounts of their own."""
    plants, idle = plants_of(problem), Destination("")
    places = [
        _as(p, idle) if d in plants else p for d, p in enumerate(problem.economics.destinations)
    ]
    return _linear(
        problem, places, tuple(t for t in problem.targets if not is_beyond_mine(problem, t))
    )


def _as(place: Destination, other: Destination) -> Destination:
    return replace(place, costs=other.costs, recovery=other.recovery, modes=())


def _linear(
    problem: ScheduleProblem, places: list[Destination], targets: tuple[Target, ...]
) -> ScheduleProblem:
    economics = replace(problem.economics, destinations=tuple(places))
    return replace(problem, economics=economics, targets=targets, stockpiles=(), transport=())
