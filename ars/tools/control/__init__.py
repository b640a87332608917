"""The parts of the control tables, each written from the conditions that the interlocking reads."""
