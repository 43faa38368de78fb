"""Designed experiments: their points, the assignment of streams to them, and metamodels."""
