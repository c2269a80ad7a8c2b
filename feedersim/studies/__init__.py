"""Many runs: sweeps, latency, comparisons and grading."""
