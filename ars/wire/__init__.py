"""Turns the model into protobuf messages and back. Protobuf types go no deeper than this."""
