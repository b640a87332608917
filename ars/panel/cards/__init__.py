"""What the panel says about one thing: a train, a signal, points or a section."""
