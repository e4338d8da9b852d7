"""The TOML files that `jaxdd run` and `jaxdd check` read. Private to the command line.

Workers import `_function`, so this file must import nothing that loads JAX.
"""

MAX_BUDGET = 10**6
MAX_WORKERS = 256
