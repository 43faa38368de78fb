"""The method "martingale": control variates built from the model's state.

In come the records of an experiment, whose controls were summed while it ran (see
`simvrt.recording.controls`). Out comes an estimate of any output, with most of its noise taken out.
Read `stretches.py` first: it states the regression on which all the rest builds.

A *control* is a sum over draws, C = Σ f(state before draw i) · g(draw i), where g has mean zero. So
C has mean zero too, and Y − b·C has the mean of the output Y for any fixed slopes b. The files, in
the order in which they act, are about finding good slopes without fooling ourselves:

==================  ================================================================================
`fitness.py`        whether the draws are fit to build controls on
`alignment.py`      the records as arrays on one grid of slices
`crossfit.py`       folds, so that no run is corrected by slopes that have seen it
`stretches.py`      the slopes, from short stretches of the runs
`shrinkage.py`      least squares with hundreds of columns
`ends.py`           the noise that comes from the states at the two ends of the window
`slopes.py`         those two fits, for each fold
`news/`             a second kind of control, which learns from few and short runs
`many_runs.py`      puts these together for independent runs
`one_run.py`        likewise for one long run, whose sections take the place of runs
`differences.py`    likewise for a weighted sum of scenarios
`periods.py`        likewise for one period of the clock
`guards.py`         how narrow an interval the runs can vouch for
`corrected.py`      the estimate from the corrected runs
`constants.py`      every number that was chosen, with its reason
==================  ================================================================================

References
----------
Henderson, S. G. and Glynn, P. W. (2002). Approximating martingales for variance reduction in Markov
process simulation. Mathematics of Operations Research 27(2), 253–271.
"""
