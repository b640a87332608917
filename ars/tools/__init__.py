"""Reports on a layout, for the engineer who is drawing it up."""
