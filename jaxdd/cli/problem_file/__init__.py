"""The TOML files that `jaxdd run` and `jaxdd check` read."""
