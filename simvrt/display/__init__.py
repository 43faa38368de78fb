"""How results are shown: tables and the axes of plots."""
