"""Sun geometry, PV output and conversion between intervals."""
