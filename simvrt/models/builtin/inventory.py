"""The (s, S) inventory of Çelik (2003), reviewed weekly."""

import math
from collections import deque

import numpy as np
from scipy import special
from simpy.events import ProcessGenerator

from simvrt.arrays import Floats
from simvrt.errors import UsageError, finite, whole
from simvrt.models.builtin.checks import require_end
from simvrt.models.sim import Sim
from simvrt.streams import Normal


def inventory(
    sim: Sim,
    reorder_point: float = 20.0,
    order_up_to: float = 150.0,
    demand_mean: float = 19.23,
    demand_sd: float = 5.658,
    lead_time: int = 2,
) -> None:
    """Each week: receive what was ordered `lead_time` weeks ago, meet or backlog demand, order.

    `on_hand` is the stock left after the week's demand. `on_hand_if_stocked` leaves out the
    weeks that open with none, as Çelik's figures do.
    """
    require_end(sim)
    if finite("reorder_point", reorder_point) >= finite("order_up_to", order_up_to):
        raise UsageError(f"reorder_point ({reorder_point}) must be below order_up_to.")
    demand = sim.source("demand", Normal(mean=demand_mean, sd=demand_sd))
    on_hand = sim.level("on_hand", max(order_up_to, 0))
    backlog = sim.level("backlog")
    position = sim.level("position", order_up_to)  # on hand, less backlog, plus on order
    if_stocked = sim.tally("on_hand_if_stocked")
    orders = sim.counter("orders_per_week", per_time=True)
    on_order = deque([0.0] * whole("lead_time", lead_time, 1))

    def weeks() -> ProcessGenerator:
        stock = order_up_to
        while True:
            opening = stock + on_order.popleft()
            sold = demand()
            stock = opening - sold
            on_hand.set(max(stock, 0))
            backlog.set(max(-stock, 0))
            if opening > 0:
                if_stocked.record(on_hand.value)
            left = position.value - sold
            if left <= reorder_point:
                on_order.append(order_up_to - left)
                position.set(order_up_to)
                orders.add()
            else:
                on_order.append(0.0)
                position.set(left)
            yield sim.env.timeout(1)

    sim.env.process(weeks())


def inventory_exact(
    reorder_point: float, order_up_to: float, demand_mean: float, demand_sd: float, lead_time: int
) -> dict[str, float]:
    """Steady-state means, by renewal theory over the cycle from one order to the next."""
    demand = Normal(mean=demand_mean, sd=demand_sd)
    span = order_up_to - reorder_point
    if demand_mean <= 3 * demand_sd or not 0 < span < 100 * demand_sd:
        return {}  # beyond what the grid below resolves
    # Expected visits per cycle to each total of demand since the order, by Nyström's method.
    nodes, weights = special.roots_legendre(600)
    low = -6 * demand_sd
    totals, weights = low + (span - low) * (nodes + 1) / 2, weights * (span - low) / 2
    step = _density(totals[:, None] - totals, demand.mean, demand.sd) * weights
    first = _density(totals, demand.mean, demand.sd)
    visits = np.append(1, weights * np.linalg.solve(np.eye(len(totals)) - step, first))
    positions, shares = order_up_to - np.append(0, totals), visits / visits.sum()

    # Stock after a week's demand is the position `lead_time` weeks ago, less demand since.
    mean, sd = positions - lead_time * demand_mean, demand_sd * math.sqrt(lead_time)
    on_hand = float(shares @ _positive_part(mean, sd))
    return {
        "on_hand": on_hand,
        "backlog": on_hand - float(shares @ mean),
        "position": float(shares @ positions),
        "on_hand_if_stocked": _if_stocked(positions, shares, demand, lead_time),
        "orders_per_week": 1 / float(visits.sum()),
    }


def _if_stocked(positions: Floats, shares: Floats, demand: Normal, lead_time: int) -> float:
    if lead_time == 1:
        openings, chances = positions, shares * (positions > 0)
    else:
        mean, sd = (lead_time - 1) * demand.mean, math.sqrt(lead_time - 1) * demand.sd
        nodes, weights = special.roots_legendre(600)
        openings = (nodes + 1) / 2 * (positions.max() + 6 * sd)
        chances = weights * (_density(positions - openings[:, None], mean, sd) @ shares)
    return float(chances @ _positive_part(openings - demand.mean, demand.sd) / chances.sum())


def _density(x: Floats, mean: float, sd: float) -> Floats:
    density: Floats = np.exp(-0.5 * ((x - mean) / sd) ** 2) / (sd * math.sqrt(2 * math.pi))
    return density


def _positive_part(mean: Floats, sd: float) -> Floats:
    """E max(X, 0) for a normal X."""
    expected: Floats = mean * special.ndtr(mean / sd) + sd**2 * _density(mean, 0, sd)
    return expected
