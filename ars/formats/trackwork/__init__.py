"""What a simulator's drawing leaves out: sections, nodes, coupled ends, roads, automatic signals.

An importer joins its own items into `strands`, and the rest is derived from those.
"""
