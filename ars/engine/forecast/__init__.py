"""Looks ahead: forecasts each train's running, puts it to the regulator, and takes its advice."""
