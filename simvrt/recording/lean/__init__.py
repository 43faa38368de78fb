"""How the later runs of a large study are kept small.

In comes a run's `Record`. Out comes one with the same fields and the same slices, whose tables are
compressed until they are read. All that an output's value rests on stays exact, and what only the
control variates use is rounded. Read `thinning.py` first.

=============  =====================================================================================
`thinning.py`  which runs are lean, and what they keep
`rounding.py`  rounding that leaves a control's mean at zero
`sharing.py`   one copy of the names and the grids that runs have in common
=============  =====================================================================================
"""
