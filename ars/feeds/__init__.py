"""Describer feeds, and the STOMP link that they come over."""
