"""Objectives and distances in plain Python, which run on the host instead of being traced."""
