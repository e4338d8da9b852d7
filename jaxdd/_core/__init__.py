"""What every package builds on. Its modules are imported by name, since some must load no JAX."""
