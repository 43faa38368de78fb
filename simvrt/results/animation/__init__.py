"""A replay as a page that plays it, or as a log for vidigi.

In comes an `Excerpt`. Its visits are strung into journeys, whose routes put the places in order.
That is the film: plain data, which the scripts in `player` draw. Read `journeys.py` first.
"""
