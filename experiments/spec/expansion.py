"""An experiment, read and checked in full, and its expansion into chains.

A *case* is a problem at one point of the grid, and a *variant* is a solver at one.
"""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from experiments import limits
from experiments.kinds import KINDS, Kind
from experiments.spec.document import Document, Keys, read_document, require_known
from experiments.spec.experiment import BudgetSpec, ExperimentSpec, SolverSpec
from experiments.spec.paths import resolve, shown, with_values
from experiments.spec.problem import Built
from experiments.spec.sources import Sources
from solvers.errors import InputError
from solvers.methods import METHODS, Method
from solvers.search.settings import GivenPlan, Settings

Values = Mapping[Keys, Any]  # a point of the grid


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    label: str
    values: Values
    built: Built
    definition: dict[str, Any]  # its data and economics: what makes results comparable
    wants_bound: bool

    @property
    def kind(self) -> Kind:
        return KINDS[self.definition["kind"]]


@dataclass(frozen=True, eq=False)
class Variant:
    """A solver's settings, made out for one case."""

    name: str
    label: str
    values: Values
    case: Case
    method: Method
    settings: Settings
    budget: BudgetSpec
    seed: int
    definition: dict[str, Any]  # all that its results depend on, besides the case


@dataclass(frozen=True)
class ChainSpec:
    variant: Variant
    restart: int
    tags: Mapping[str, Any] = field(default_factory=dict)  # columns that a study adds

    @property
    def key(self) -> str:
        return json.dumps([self.variant.case.label, self.variant.label, self.restart])

    @property
    def seed(self) -> int:
        """The same for every variant and grid point, so that they can be compared in pairs."""
        text = json.dumps([self.variant.seed, self.variant.case.name, self.restart])
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4]) >> 1


class Experiment:
    """Making one reads all its files, so whatever is wrong with them is known before any run."""

    def __init__(self, document: Document) -> None:
        self.document, self.sources = document, Sources(document.folder)
        self.spec = document.validate(ExperimentSpec, document.content)
        self.name = self.spec.name or document.path.stem
        self.content = {**document.content, "name": self.name, "solvers": self.spec.solvers}
        self.content.pop("record", None)
        with document.at("grid"):
            self.axes = {
                resolve(path, self.content): values for path, values in self.spec.grid.items()
            }
        for keys, values in self.axes.items():
            if len({shown(value) for value in values}) < len(values):
                raise document.error(("grid", dotted(keys)), "a value is listed twice. Keep one.")

    @classmethod
    def read(cls, path: Path) -> "Experiment":
        return cls(read_document(path))

    def expand(self) -> list[Variant]:
        """Every solver's every grid point, on each case that it supports."""
        points = {name: self.points("solvers", name) for name in self.spec.solvers}
        cases = [case for name in self.spec.problems for case in self.cases(name)]
        if (
            most := len(cases) * sum(map(len, points.values())) * self.spec.restarts
        ) > limits.CHAINS:
            raise self.document.error(
                ("restarts",),
                f"this makes {most:,} chains, and the limit is {limits.CHAINS:,}. Use fewer "
                "restarts, or a smaller grid.",
            )
        variants = [
            variant
            for case in cases
            for name in self.spec.solvers
            for values in points[name]
            if (variant := self.variant(name, values, case))
        ]
        for name in set(self.spec.solvers) - {variant.name for variant in variants}:
            raise self.document.error(
                ("solvers", name),
                "its method and preset solve none of the problems. Change them, or remove it.",
            )
        for name in set(self.spec.problems) - {variant.case.name for variant in variants}:
            raise self.document.error(
                ("problems", name),
                "none of the solvers takes it. Add one, such as {method: anneal}.",
            )
        return variants

    def chains(self, variants: list[Variant]) -> Iterator[ChainSpec]:
        """Restart by restart, so that a run that is cut short has tried every variant."""
        return (ChainSpec(v, restart) for restart in range(self.spec.restarts) for v in variants)

    def points(self, section: str, name: str) -> list[Values]:
        """The grid points of one problem or solver. Axes over the budget belong to every solver."""
        shared = ("budget", "seed") if section == "solvers" else ()
        axes = {k: v for k, v in self.axes.items() if k[:2] == (section, name) or k[0] in shared}
        if (count := math.prod(map(len, axes.values()))) > limits.GRID_POINTS:
            raise self.document.error(
                ("grid",),
                f"{name} has {count:,} grid points, and the limit is {limits.GRID_POINTS:,}. Use "
                "fewer values, or `pitlab tune`.",
            )
        return [
            dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())
        ]

    def cases(self, name: str) -> Iterator[Case]:
        """A key that is given as "each" is one more axis of the grid."""
        for values in self.points("problems", name):
            case = self.case(name, values)
            axes = [("problems", name, key) for key in case.built.each]
            for point in itertools.product(*case.built.each.values()):
                yield (
                    self.case(name, {**values, **dict(zip(axes, point, strict=True))})
                    if axes
                    else case
                )

    def case(self, name: str, values: Values) -> Case:
        keys, document = ("problems", name), self._pointing_at(values)
        given = self._at(values)["problems"][name]
        with document.at(*keys):
            if "kind" not in given:
                raise document.error(keys, f"kind is required. Give one of: {', '.join(KINDS)}.")
            require_known("kind", "kind", str(given["kind"]), KINDS)
            spec = document.validate(KINDS[given["kind"]].spec, given, keys)
            built = spec.build(self.sources)
        definition = spec.model_dump(mode="json", exclude_defaults=True, exclude={"bound"})
        return Case(
            name,
            _label(name, values),
            values,
            built,
            self.sources.hashed(definition),
            spec.bound is not False,
        )

    def variant(self, name: str, values: Values, case: Case) -> Variant | None:
        """None where the solver does not run on this case."""
        keys, document, content = ("solvers", name), self._pointing_at(values), self._at(values)
        given, kind = content["solvers"][name], case.definition["kind"]
        own = {key: given.pop(key) for key in SolverSpec.model_fields if key in given}
        solver, whole = (
            document.validate(SolverSpec, own, keys),
            document.validate(ExperimentSpec, content),
        )
        with document.at(*keys):
            require_known("method", "method", solver.method, METHODS)
            for problem in solver.problems or ():
                require_known("problems", "problem", problem, self.spec.problems)
            by_kind = METHODS[solver.method]
            if (preset := given.get("preset")) is not None:
                require_known(
                    "preset",
                    "preset",
                    str(preset),
                    [p for m in by_kind.values() for p in m.settings.presets],
                )
                by_kind = {
                    k: method for k, method in by_kind.items() if preset in method.settings.presets
                }
        if kind not in by_kind or case.name not in (solver.problems or self.spec.problems):
            return None
        for key in set(given) - set(by_kind[kind].settings.model_fields):
            if any(key in method.settings.model_fields for method in by_kind.values()):
                raise document.error(
                    (*keys, key),
                    f"this is no setting for {kind} problems such as {case.name}. Remove it, or "
                    "list the solver's own under `problems`.",
                )
        settings = document.validate(by_kind[kind].settings, given, keys)
        budget = solver.budget or whole.budget
        definition = {
            "method": solver.method,
            **self.sources.hashed(settings.model_dump(mode="json", exclude_defaults=True)),
            "budget": budget.model_dump(exclude_none=True),
            "seed": whole.seed,
        }
        settings = self._with_plans(settings, case)
        try:
            settings.check(case.built.problem)
        except InputError as error:
            raise document.error(keys, f"on {case.label}, {error}") from None
        return Variant(
            name,
            _label(name, values),
            values,
            case,
            by_kind[kind],
            settings,
            budget,
            whole.seed,
            definition,
        )

    def _with_plans(self, settings: Settings, case: Case) -> Settings:
        def filled(given: GivenPlan) -> GivenPlan:
            path = self.sources.path(given.file)
            return given.holding(
                self.sources.once((path, case), lambda: case.kind.read_plan(path, case.built, None))
            )

        return settings.model_copy(
            update={k: filled(v) for k, v in settings if isinstance(v, GivenPlan)}
        )

    def _at(self, values: Values) -> dict[str, Any]:
        content = {key: value for key, value in self.content.items() if key not in ("grid", "tune")}
        return with_values(content, values)

    def _pointing_at(self, values: Values) -> Document:
        """The document, in which a value from the grid or the search has that entry's line."""
        lines = dict(self.document.lines)
        for keys in values:
            for entry in (("grid", dotted(keys)), ("tune", "search", dotted(keys))):
                if entry in lines:
                    lines |= {
                        keys[:n]: lines[entry] for n in range(3, len(keys)) if keys[:n] not in lines
                    }
                    lines[keys] = lines[entry]
        return replace(self.document, lines=lines)


def dotted(keys: Keys) -> str:
    return ".".join(map(str, keys))


def _label(name: str, values: Values) -> str:
    return " ".join(
        [name, *(f"{dotted(keys[2:] or keys)}={shown(v)}" for keys, v in values.items())]
    )
