"""One reader for each file format, over one shared way of decoding text."""
