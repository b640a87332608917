"""One file for each kind of interlocking. `base.Adapter` is all that the engine's loop knows."""
