"""What the user writes, as frozen models, and its loading."""
