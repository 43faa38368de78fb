"""The HTML report: the answer in pictures, and then the tables, the warnings and the method.

In come the estimates and the runs. Out comes a `Page`. Nothing here makes a run again, and no
output or scenario is left out: what does not fit a screen is folded. Read `pages.py` first.
"""
