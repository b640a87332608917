"""The timetable file, as YAML, JSON or CSV."""
