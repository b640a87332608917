"""Running the engine: its loop with an adapter, and the regulator that it consults."""
