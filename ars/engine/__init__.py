"""The decisions. A deterministic function of its events: it reads no clock, socket or file."""
