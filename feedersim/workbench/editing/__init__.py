"""What the user has changed and not yet saved."""
