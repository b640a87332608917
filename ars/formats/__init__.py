"""The readers and importers for each file format. All decode text through `formats.text`."""
