"""The importer for one day of Britain's timetable, from CIF or the JSON schedule feed."""
