"""Drives a running TS2 simulation server."""
