"""Models written in practitioners' styles, on which the default method is judged.

Each file has a `model`, the `STUDY` that its author would make of it, and the `MAIN` outputs. All
were fixed before any gain was measured, and tests/project/test_practice.py keeps them so.

The models were written as five groups of three. In each group, the one whose name has the lowest
SHA-256 is held out:

- a day from empty: coffee_shop, recycling_depot, walk_in_centre;
- skewed stays: critical_care, dog_shelter, stroke_pathway;
- supply chains: flour_supply, platelet_bank, tyre_distribution;
- networks: circuit_board_plant, claims_office, job_shop;
- 40 servers: booking_line, lorry_park, render_farm.
"""

import importlib
from pathlib import Path

OPEN, HELD_OUT = (
    sorted(file.stem for file in (Path(__file__).parent / folder).glob("*.py"))
    for folder in ("open", "held_out")
)


def load(name):
    return importlib.import_module(f"{__name__}.{'open' if name in OPEN else 'held_out'}.{name}")
