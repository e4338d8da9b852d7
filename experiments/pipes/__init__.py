"""Size a water network with EPANET: a real pump speed, and a pipe that may not exist."""
