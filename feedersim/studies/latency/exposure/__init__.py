"""How each fault depends on the link: its course with no delay, and what counts as harm."""
