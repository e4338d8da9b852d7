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
    "Goals",
    "Objective",
    "Optimizer",
    "Result",
    "Space",
    "Status",
    "Sweep",
    "Trace",
    "algorithms",
    "calibrate",
    "check_distance",
    "crossovers",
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
    "slots",
    "solvers",
    "steps",
    "sweep",
    "testing",
]

# Names load on first use, so that `jaxdd --help` need not wait seconds for JAX.
# A public name that is not in this table is a module.
_HOMES = {
    "Algorithm": "algorithms",
    "Batch": "algorithms",
    "Calibration": "calibration",
    "Catalog": "catalogs",
    "Evaluation": "host",
    "Goals": "goals",
    "Objective": "functions",
    "Optimizer": "host",
    "Result": "drivers",
    "Space": "space",
    "Status": "drivers",
    "Sweep": "sweeps",
    "Trace": "drivers",
    "calibrate": "calibration",
    "check_distance": "checking",
    "make_algorithm": "algorithms",
    "maximize": "optimize",
    "minimize": "optimize",
    "on_host": "functions",
    "read_catalog": "catalogs",
    "run": "drivers",
    "sweep": "sweeps",
}

if TYPE_CHECKING:
    from jaxdd import (
        algorithms,
        crossovers,
        distances,
        mutations,
        problems,
        report,
        slots,
        solvers,
        steps,
        testing,
    )
    from jaxdd.algorithms import Algorithm, Batch, make_algorithm
    from jaxdd.calibration import Calibration, calibrate
    from jaxdd.catalogs import Catalog, read_catalog
    from jaxdd.checking import check_distance
    from jaxdd.drivers import Result, Status, Trace, run
    from jaxdd.functions import Objective, on_host
    from jaxdd.goals import Goals
    from jaxdd.host import Evaluation, Optimizer
    from jaxdd.optimize import maximize, minimize
    from jaxdd.space import Space
    from jaxdd.sweeps import Sweep, sweep
else:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'jaxdd' has no attribute {name!r}")
        module = importlib.import_module(f"jaxdd.{_HOMES.get(name, name)}")
        globals()[name] = getattr(module, name) if name in _HOMES else module
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
