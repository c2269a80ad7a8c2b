"""Assembles plant, IEDs and links, plays a scenario and gives the verdict."""
