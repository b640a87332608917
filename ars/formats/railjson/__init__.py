"""The importer for OSRD's RailJSON infrastructure (version 3) and train schedules."""
