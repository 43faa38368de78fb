"""Writes down all that happens in one run, for a replay or to explain a failure.

In comes a run that has not started. Out come its entries, and each entity's visits to places. Read
`book.py` first. Nothing here is met by an ordinary run: it listens to the monitors, and sees each
event by taking the place of `env.schedule`, as any SimPy tracer may.
"""
