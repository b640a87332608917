"""The safety monitor. It judges a log, and imports neither the engine nor the simulator."""
