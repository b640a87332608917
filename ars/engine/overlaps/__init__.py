"""Choosing overlaps, swinging them and looking after them. docs/overlaps.md has the rules."""
