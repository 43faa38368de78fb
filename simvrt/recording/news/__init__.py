"""Follows what a model has learned of its draws. `simvrt.vrt.martingale.news` makes controls of it.

A service time is drawn at once, but the model only finds out how long it is as the service goes on.
*News* is the change in the expected value of a draw, given all that the model could know of it.
Each piece of news has mean zero, and comes at the moment when it takes effect. Read
`secrets.py` first.

================  ==================================================================================
`ladders.py`      a distribution as a table of quantiles, on which expected values are exact
`secrets.py`      what is known of one draw, and the news when that changes
`drawn.py`        the float that a model gets, which notes how it is used
`spots.py`        the lines of the model at which news comes
`follower.py`     follows the delays and the waits of the processes
`variables.py`    reads the model's own variables
`logs.py`         the numbers in its lists, at the end of the run
`trail.py`        what a record holds of all that, as `recording.trail_reader` reads it
================  ==================================================================================
"""
