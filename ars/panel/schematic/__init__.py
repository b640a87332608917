"""The fixed picture of a layout: where every line, signal and label goes."""
