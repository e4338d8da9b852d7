"""Blocks: runs of a point's entries, each with the rules of one kind of slot."""
