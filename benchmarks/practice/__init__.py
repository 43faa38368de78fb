"""Models written in practitioners' styles, on which the default method is judged.

Each file has a `model`, the `STUDY` that its author would make of it, and the `MAIN` outputs. All
were fixed before any gain was measured, and tests/project/test_practice.py keeps them so.

No model in `held_out` has been used to develop the method. One that has been looked into moves to
`open`, and new ones take its place. The models are of five kinds, with the held-out ones last:

- a day from empty: coffee_shop, recycling_depot, walk_in_centre; airport_security, campus_canteen;
- skewed stays: critical_care, dog_shelter, stroke_pathway; bus_garage, mental_health_beds;
- supply chains: flour_supply, platelet_bank, tyre_distribution; paint_wholesale;
- networks: circuit_board_plant, claims_office, job_shop; furniture_factory, histology_lab;
- 40 servers: booking_line, lorry_park, render_farm; ambulance_fleet.
"""

import importlib
from pathlib import Path

OPEN, HELD_OUT = (
    sorted(file.stem for file in (Path(__file__).parent / folder).glob("*.py"))
    for folder in ("open", "held_out")
)


def load(name):
    return importlib.import_module(f"{__name__}.{'open' if name in OPEN else 'held_out'}.{name}")
