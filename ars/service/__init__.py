"""The daemon, and the simulator as an interlocking service."""
