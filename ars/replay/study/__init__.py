"""Studies: replays over many days, seeds and settings, and the comparison of their results."""
