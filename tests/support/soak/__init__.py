"""Seeded bad days on small railways, judged by what the simulated trains truly do."""
