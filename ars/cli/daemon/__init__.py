"""The commands that run a daemon, call one, or read what one has recorded."""
