"""The reports of a replay and of a study."""
