"""One switching state of the network, as the meters and the faults see it."""
