"""An interlocking and trains, on virtual time.

Nothing here imports the engine: each side has its own reading of the rules.
"""
