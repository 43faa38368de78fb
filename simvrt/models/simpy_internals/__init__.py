"""All the code that uses the private attributes of SimPy, whose version is therefore bounded."""
