"""Computing runs: here, on local workers, or on any executor."""
