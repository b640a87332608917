"""Conflicts between trains: who goes first, and which moves would end in deadlock."""
