"""The adapter that drives a running TS2 simulation server."""
