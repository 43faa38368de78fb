"""How an output would change with its inputs.

================  ==================================================================================
`study.py`        what the others give for one experiment; read this first
`ways.py`         the changes that the runs' sources allow, by name
`scores.py`       derivatives from the runs themselves
`pairs.py`        derivatives from further runs, on the same random numbers
`input_error.py`  the error that an output has from the data behind its inputs
================  ==================================================================================
"""
