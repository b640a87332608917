"""Carrying out the signaller's orders, or saying why not."""
