"""Makes a model of plain SimPy code, with no change to that code.

In comes a script or a function. Each run gets a fresh copy of it, in which `simpy`, `random` and
`numpy.random` are stand-ins that belong to the run. Only the user's own code sees those, so other
libraries go on as ever. Read `model.py` first.

==================  ================================================================================
`model.py`          `sv.adopt`, and the model that it gives
`program.py`        what the next kinds of code have in common
`script.py`         code that is run from its file
`targets.py`        the function or the loop in it that makes one run
`execution.py`      its execution for one run
`function.py`       code that is copied from a function in memory
`copies.py`         the copy of that function
`history.py`        how its variables came by their values
`sources.py`        the user's files, and their import
`constants.py`      the variables of a file that a parameter can set
`settings.py`       their values in one run
`arguments.py`      the arguments of the function that makes a run
`takeover.py`       one run, and its surroundings
`findings.py`       what that run has found
`imports.py`        the stand-ins for modules
`clocks.py`         those for SimPy's environment, and the processes on it
`places.py`         those for its resources, stores and containers
`generators.py`     those for random generators
`routers.py`        the stream that each of their calls goes to
`scipy_draws.py`    the stand-in for scipy's `rvs`
`sites.py`          names for streams and resources, from the lines that make them
`calls.py`          what the text of those lines says
`outputs.py`        outputs, from what the code returns or keeps
`quiet.py`          keeps prints, logs and plots from showing
`files.py`          keeps the user's files as they are
`restoring.py`      puts back what else the code may change
`patches.py`        replacements that are put back, and the run that is under way
==================  ================================================================================
"""
