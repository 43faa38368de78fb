"""How an output would change with its inputs.

In come the runs and their martingale fit. Out come each run's derivatives. Read `study.py` first.

================  ==================================================================================
`study.py`        what the others give for one experiment
`ways.py`         the changes that the runs' sources allow, by name
`scores.py`       derivatives from the runs themselves
`pairs.py`        derivatives from further runs, on the same random numbers
`input_error.py`  the error that an output has from the data behind its inputs
================  ==================================================================================
"""
