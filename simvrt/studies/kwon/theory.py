"""The steady states of the two repair models that have a product form."""

import numpy as np

from simvrt.studies.kwon.repair import MEAN_TIMES


def _visits(major_share: float) -> dict[str, float]:
    """Per failure. A unit takes 1 / 0.9 tests, and a minor repair after each that it fails."""
    return {"major": major_share, "minor": 1 / 0.9 - major_share, "test": 1 / 0.9}


def open_exact(mean_gap: float = 8) -> dict[str, float]:
    """By Jackson's theorem, each station is an M/M/1 queue."""
    loads = {name: visits * MEAN_TIMES[name] / mean_gap for name, visits in _visits(1).items()}
    sojourn = mean_gap * sum(load / (1 - load) for load in loads.values())
    return {"sojourn_time": sojourn} | {f"{name}.utilization": load for name, load in loads.items()}


def closed_exact() -> dict[str, float]:
    """By Gordon and Newell's theorem, with Buzen's convolution."""
    units, servers, life = 7, 5, MEAN_TIMES["operating"]
    demands = {name: visits * MEAN_TIMES[name] for name, visits in _visits(0.25).items()}
    counts = np.arange(units + 1)
    shop = (counts == 0).astype(float)
    for demand in demands.values():
        shop = np.convolve(shop, demand**counts)[: units + 1]
    working = np.minimum(counts, servers)
    weights = np.cumprod([1, *(life / working[1:])]) * shop[::-1]
    shares = weights / weights.sum()  # by the number of units that are not in the shop
    rate = float(shares @ working) / life
    return {
        "response_time": float(shares @ (units - counts)) / rate,
        "operating.utilization": rate * life / servers,
        **{f"{name}.utilization": rate * demand for name, demand in demands.items()},
    }
