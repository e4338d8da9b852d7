"""Distance-driven black-box optimisation over discrete choices, in JAX."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

__all__ = [
    "Algorithm",
    "Batch",
    "Calibration",
    "Catalog",
    "Evaluation",
    "Optimizer",
    "Result",
    "Space",
    "Status",
    "Sweep",
    "algorithms",
    "calibrate",
    "check_distance",
    "distances",
    "make_algorithm",
    "maximize",
    "minimize",
    "mutations",
    "on_host",
    "problems",
    "read_catalog",
    "report",
    "run",
    "solvers",
    "steps",
    "sweep",
]

# Names load on first use, so that `jaxdd --help` need not wait seconds for JAX.
# A public name that is not in this table is a module.
_HOMES = {
    "Algorithm": "algorithms",
    "Batch": "algorithms",
    "Calibration": "calibration",
    "Catalog": "catalogs",
    "Evaluation": "host._optimizer",
    "Optimizer": "host._optimizer",
    "Result": "drivers._result",
    "Space": "space",
    "Status": "drivers._result",
    "Sweep": "drivers._sweep",
    "calibrate": "calibration",
    "check_distance": "host._check",
    "make_algorithm": "algorithms",
    "maximize": "optimize",
    "minimize": "optimize",
    "on_host": "host._wrap",
    "read_catalog": "catalogs",
    "run": "drivers._run",
    "sweep": "drivers._sweep",
}

if TYPE_CHECKING:
    from jaxdd import algorithms, distances, mutations, problems, report, solvers, steps
    from jaxdd.algorithms import Algorithm, Batch, make_algorithm
    from jaxdd.calibration import Calibration, calibrate
    from jaxdd.catalogs import Catalog, read_catalog
    from jaxdd.drivers._result import Result, Status
    from jaxdd.drivers._run import run
    from jaxdd.drivers._sweep import Sweep, sweep
    from jaxdd.host._check import check_distance
    from jaxdd.host._optimizer import Evaluation, Optimizer
    from jaxdd.host._wrap import on_host
    from jaxdd.optimize import maximize, minimize
    from jaxdd.space import Space
else:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'jaxdd' has no attribute {name!r}")
        module = importlib.import_module(f"jaxdd.{_HOMES.get(name, name)}")
        globals()[name] = getattr(module, name) if name in _HOMES else module
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
