"""Stubs generated from proto/ars/v1 by `make generate`."""
