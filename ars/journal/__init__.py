"""The daemon's record of its inputs, decisions and state, in SQLite."""
