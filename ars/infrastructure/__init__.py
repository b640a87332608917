"""The track, and the routes and overlaps on it. Lengths are metres and speeds m/s."""
