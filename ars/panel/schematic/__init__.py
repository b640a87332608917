"""From a layout to a picture of it that does not change: where every line and label goes."""
