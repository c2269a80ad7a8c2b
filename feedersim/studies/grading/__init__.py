"""Grading without playing sequences: `check` finds what is wrong, and `grade` mends it."""
