"""The safety monitor. It imports neither the engine nor the simulator, and no derived table."""
