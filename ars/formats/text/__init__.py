"""Text files and documents: decoding them, and the kinds of value that the formats share."""
