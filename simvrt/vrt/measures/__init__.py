"""What can be estimated from a set of runs: an output's mean, a percentile, a ratio and so on.

In come the runs and a name. Out comes a `Measure`. Read `measure.py` first.

A measure gives every run one value. The mean of those values is the plain estimate, and their
spread is its error. So every method and every comparison works on them as it does on an output.
Each measure also has a name, which may stand wherever an output's does:

==============================  ====================================================================
`wait`                          the mean of an output (`means.py`)
`per_run(wait)`                 the mean of the runs' own means (`means.py`)
`per_observation(wait)`         the mean of all observations together (`means.py`)
`quantile(wait, 0.9)`           a percentile of all observations together (`distributions.py`)
`share(wait, 10, 20)`           the share of them from 10 up to 20 (`distributions.py`)
`ratio(cost, served)`           one mean divided by another (`ratios.py`)
`period(wait, 600)`             the mean in the period that starts at 600 (`periods.py`)
==============================  ====================================================================

`../names.py` reads and writes these names, and `catalogue.py` makes the measure for each.
"""
