"""Studies of distance protection: zone reaches, injection tests, and faults held along a line."""
