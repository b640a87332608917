"""The gRPC services: the daemon's, and the simulator's as an interlocking."""
