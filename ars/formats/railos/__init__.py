"""The importer for Railway Operation Simulator projects: a .rly railway and a .ttb timetable."""
