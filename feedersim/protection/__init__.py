"""One small state machine per function. Knows no network and no message."""
