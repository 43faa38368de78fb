"""How results are shown: tables, the axes of plots, HTML pages, their charts and the progress bar.

In come titles and cells as text, with nothing of the statistics behind them. Out comes text for a
terminal, HTML for a notebook, or a file that is written whole. Read `table.py` first.
"""
