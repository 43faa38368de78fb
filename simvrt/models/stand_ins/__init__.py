"""Stand-ins for `random.Random` and `numpy.random.Generator`, which draw by inversion."""
