"""Experiments: they join a model and a sampling to an estimator."""
