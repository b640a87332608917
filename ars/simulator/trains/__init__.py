"""Trains and their drivers, reported as track circuits and a describer would report them."""
