"""Finds each train that will not move by itself, and tells the signaller why and what to do."""
