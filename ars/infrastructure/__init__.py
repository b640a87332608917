"""The track, and the routes and overlaps on it. Lengths are in metres and speeds in m/s.

Clause numbers such as G 4.2 and C 4.6 refer to the standards listed in docs/standards.md.
"""
