"""Controls from the *news* of short runs: see `simvrt.recording.news`.

The sum over slices of (a function of the state at the slice's start) × (its news) has mean zero.
The best such function says how much the output still to come changes with that news. Read
`differences.py` first.

================  ==================================================================================
`trails.py`       the runs' trails as arrays on one grid
`candidates.py`   the totals and the means that an end-of-run output may repeat
`rows.py`         those among them that come from the rows of a log
`courses.py`      when in a run an output came about, if the model only gives it at the end
`features.py`     the states and the news that a fit uses
`clock.py`        the functions of time on which slopes may depend
`differences.py`  least squares on temporal differences
`values.py`       the output still to come from each state, and the slopes of the news on it
`leaks.py`        whether the model has used a draw without saying so
`fit.py`          puts these together
================  ==================================================================================
"""
