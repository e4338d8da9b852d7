"""The frame as an external simulator: a design as JSON in, its tonnes and violation as JSON out.

Its one argument is the table of W shapes. `problem.toml` runs it.
"""

import json
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2]))  # it runs in a folder of its own

from experiments.frame.checks import GROUPS, assess, w_shapes

if __name__ == "__main__":
    names, shapes = w_shapes(Path(sys.argv[1]))
    design = json.load(sys.stdin)
    tonnes, violation = assess(shapes.take([names.index(design[group]) for group in GROUPS]))
    print(json.dumps({"value": tonnes, "violation": violation}))
