"""`python -m jaxdd` is the `jaxdd` command."""

import sys

from jaxdd.cli import main

if __name__ == "__main__":
    sys.exit(main())
