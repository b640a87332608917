"""A route-setting interlocking that enforces its own locking, whoever commands it."""
