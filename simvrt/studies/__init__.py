"""Replications of published studies. Each is a package with a `replicate` that returns a report."""

STUDIES = ("celik", "kwon", "mejia")
