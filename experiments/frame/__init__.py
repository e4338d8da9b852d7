"""Size a steel frame from a real table of sections."""
