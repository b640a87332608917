"""Frozen data, and what follows from it. Lengths are metres, speeds m/s and times seconds."""
