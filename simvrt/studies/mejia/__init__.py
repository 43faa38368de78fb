"""Mejía (1992): warm-up rules, weighted averages, and batch means with descriptive sampling.

In come a seed and the thesis's tables. Out come our figures beside the published ones, a ranking of
the warm-up rules, and plots. Its models can also be given to `sv.run` on their own; two of them,
`hospital` and `military`, are reconstructions. Read `study.py` first.
"""

from simvrt.studies.mejia.figures import rules_plot, steady_state_plot, warmup_plot
from simvrt.studies.mejia.hospital_model import hospital
from simvrt.studies.mejia.military_model import military
from simvrt.studies.mejia.models import fish_packing, launderette, mm1, pub, steelworks
from simvrt.studies.mejia.study import replicate

__all__ = [
    "fish_packing",
    "hospital",
    "launderette",
    "military",
    "mm1",
    "pub",
    "replicate",
    "rules_plot",
    "steady_state_plot",
    "steelworks",
    "warmup_plot",
]
