"""From data to distributions.

In comes a sample of observed values. Out comes a `Fit`, which ranks the candidate families and can
serve as a source's distribution. Read `ranking.py` first, and then `trials.py`.
"""

from simvrt.inputs.ranking import Fit, fit

__all__ = ["Fit", "fit"]
