"""Runs a day on virtual time, and measures it."""
