"""What to say of columns that are not understood."""
