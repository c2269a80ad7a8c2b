"""What the devices measure, and which of them can notice it."""
