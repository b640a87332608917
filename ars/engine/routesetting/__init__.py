"""When each train's next route is due, whether it may be set, and the setting of it."""
