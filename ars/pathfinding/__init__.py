"""The search for each train's routes through the layout, from its calls."""
