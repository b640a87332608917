"""Following trains through the train describer, and matching them to their schedules."""
