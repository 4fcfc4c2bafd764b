"""Synthetic deposits. None is a real mine; those after a paper only have its case's shape."""

import numpy as np
import pandas as pd

from experiments.examples.fields import Site, lognormal


def gold(shape: tuple[int, int, int] = (36, 36, 12), realisations: int = 40) -> pd.DataFrame:
    """A dipping gold lode in 20 × 20 × 10 m blocks."""
    site = Site(shape, (20, 20, 10), spacing=6, seed=1)
    lode = np.exp(
        -(((site.x - 0.25 * site.z) / 0.33) ** 2)
        - (site.y / 0.6) ** 2
        - ((site.z + 0.2) / 1.1) ** 2
    )
    grade = lognormal(0.03 + 0.9 * lode, site.realisations(realisations, (8, 11, 7)), 0.8)
    return site.table((500_000, 7_200_000, 300), TONNES=10_800, AU=grade)
