"""Many replays, over days, seeds and settings, and their comparison."""
