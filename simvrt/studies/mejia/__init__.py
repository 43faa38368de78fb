"""Mejía (1992): warm-up rules, weighted averages, and batch means with descriptive sampling."""

from simvrt.studies.mejia.figures import rules_plot, steady_state_plot, warmup_plot
from simvrt.studies.mejia.models import fish_packing, launderette, mm1, pub, steelworks
from simvrt.studies.mejia.study import replicate

__all__ = [
    "fish_packing",
    "launderette",
    "mm1",
    "pub",
    "replicate",
    "rules_plot",
    "steady_state_plot",
    "steelworks",
    "warmup_plot",
]
