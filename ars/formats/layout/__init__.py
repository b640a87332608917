"""The layout file."""
