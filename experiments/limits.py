"""Limits on what an experiment may ask for. Each lies well above real use."""

import psutil

from solvers.errors import InputError

YAML_BYTES = 1_000_000
YAML_DEPTH = 20
YAML_VALUES = 200_000  # with every alias expanded
PERIODS = 250
DESTINATIONS = 50
SCENARIOS = 1000  # from combining the realisations of several pits
CHAINS = 1_000_000
GRID_POINTS = 10_000  # of any one problem or solver
BLOCK_REALISATIONS = 1_000_000_000


def require_memory(needed: float, what: str, cure: str) -> None:
    have = psutil.virtual_memory().total
    if needed > have:
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, and this machine has "
            f"{have / 1e9:,.1f} GB. {cure}"
        )
