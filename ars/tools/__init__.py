"""Tools for engineers and planners: layout checks, control tables and the regulator alone."""
