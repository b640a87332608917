"""What the engine knows: the track's indications, the trains, and whose each route is."""
