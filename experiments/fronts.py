"""Two objectives at once: `auto` against Optuna's TPE and pymoo's NSGA-II, by hypervolume.

Each objective is scaled to run from 0 to 1 over the front of all runs together. A run's score is
the share of the square from 0 to 1.1 that its feasible designs beat. A design that a peer asks for
again costs it nothing.
"""

import dataclasses
import functools
import itertools
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.stats import mannwhitneyu

import jaxdd
from experiments import cells
from experiments.designs.encodings import Parameters, network
from experiments.designs.peers import Suggestions
from experiments.frame import checks, model
from experiments.pipes import model as pipes

Outputs = Mapping[str, float]

POPULATIONS = (10, 25)  # of NSGA-II; the better one at each budget is shown
_BEYOND = 1.1
_ASKS = 3  # for each evaluation, after which a peer that repeats itself is stopped


@dataclasses.dataclass(frozen=True)
class Task:
    """A problem as jaxdd takes it, and as the `outputs` at the parameters that a peer chooses."""

    goals: jaxdd.Goals
    space: jaxdd.Space
    distance: Any
    objective: Callable[..., Any]
    outputs: Callable[[Parameters], Outputs]


def pipe_network() -> Task:
    town = pipes.instance()
    goals = jaxdd.Goals(minimize=["cost", "energy"], limits={"pressure": f">= {pipes.PRESSURE}"})
    distance = jaxdd.distances.from_space(space := town.space())
    objective = jaxdd.on_host(town.outputs)
    return Task(goals, space, distance, objective, lambda ask: town.outputs(network(town, ask)))


def frame() -> Task:
    """The peers get the shapes in the order of their weight, as is usual for steel frames."""
    problem, (names, shapes) = model.frame(), checks.w_shapes()
    by_weight = np.argsort(shapes.area, kind="stable").tolist()
    shuffled = shapes.take([names.index(name) for name in problem.space.items[0]])

    def assess(sections: checks.Sections) -> Outputs:
        stress, drift = checks.utilisation(sections)
        tonnes = checks.assess(sections)[0]
        return {"mass": tonnes, "drift": drift.max(), "stress": stress.max()}

    return Task(
        jaxdd.Goals(minimize=["mass", "drift"], limits={"stress": "<= 1"}),
        problem.space,
        problem.distance,
        lambda x: assess(jax.tree.map(jnp.asarray, shuffled).take(x)),
        lambda ask: assess(shapes.take([ask.level(group, by_weight) for group in checks.GROUPS])),
    )


def bbob_pair(told: bool = False) -> Task:
    """The sphere and Rastrigin's function in 10 variables, whose 100 levels have shuffled labels.

    Peers that are `told` the order of the levels search over that, and not over the labels.
    """
    pair = functools.partial(jaxdd.problems.bbob, n=10, permutation_seed=None if told else 0)
    sphere, rastrigin = pair(1, instance=1), pair(15, instance=2)

    @jax.jit
    def both(x: jax.Array) -> Outputs:
        return {"sphere": sphere.objective(x), "rastrigin": rastrigin.objective(x)}

    def outputs(ask: Parameters) -> Outputs:
        choose = ask.level if told else ask.choice
        x = np.array([choose(f"x{slot}", range(100)) for slot in range(10)], np.int32)
        return {name: float(one) for name, one in both(x).items()}

    goals = jaxdd.Goals(minimize=["sphere", "rastrigin"])
    return Task(goals, sphere.space, sphere.distance, both, outputs)


TASKS = {
    "pipes": pipe_network,
    "frame": frame,
    "bbob": bbob_pair,
    "bbob-told": functools.partial(bbob_pair, told=True),
}


class Record:
    """A peer's evaluations: for each new one, its two objectives and its violation."""

    def __init__(self, task: Task, budget: int) -> None:
        self.task, self.budget, self.asks = task, budget, 0
        self.rows: dict[tuple[float, ...], None] = {}

    @property
    def is_open(self) -> bool:
        return len(self.rows) < self.budget and self.asks < _ASKS * self.budget

    def evaluate(self, parameters: Parameters) -> tuple[float, ...]:
        outputs, goals = self.task.outputs(parameters), self.task.goals
        row = tuple(map(float, (*goals.losses(outputs), goals.outcome(outputs).violation)))
        self.asks, self.rows[row] = self.asks + 1, None
        return row

    def table(self) -> np.ndarray:
        """[budget, 3]. If it was stopped, its last row fills the rest."""
        return np.array(list(self.rows))[np.minimum(np.arange(self.budget), len(self.rows) - 1)]


def tpe(record: Record, seed: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):  # that the options are experimental
        sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)
        study = optuna.create_study(sampler=sampler, directions=["minimize"] * 2)
        while record.is_open:
            *values, violation = record.evaluate(Suggestions(trial := study.ask()))
            trial.set_constraint("limit", violation)
            study.tell(trial, values)


class _Genes:
    """pymoo's variables. While it has no `values`, it declares them, and opens every branch."""

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        from pymoo.core import variable

        self.kinds, self.values, self.declared = variable, values or {}, {}

    def real(self, name: str, low: float, high: float) -> float:
        return self._gene(name, high, lambda: self.kinds.Real(bounds=(low, high)))

    def level(self, name: str, items: Sequence[Any]) -> Any:
        return items[self._gene(name, -1, lambda: self.kinds.Integer(bounds=(0, len(items) - 1)))]

    def choice(self, name: str, items: Sequence[Any]) -> Any:
        options = list(range(len(items)))
        return items[self._gene(name, -1, lambda: self.kinds.Choice(options=options))]

    def _gene(self, name: str, default: Any, declare: Callable[[], Any]) -> Any:
        if not self.values:
            self.declared[name] = declare()
        return self.values.get(name, default)


def nsga2(record: Record, seed: int, population: int) -> None:
    """With binary tournaments, and with the wide steps that pymoo's manual takes for integers."""
    from pymoo.algorithms.moo.nsga2 import NSGA2, binary_tournament
    from pymoo.core import mixed
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.core.variable import Choice, Integer, Real
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.selection.tournament import TournamentSelection

    record.task.outputs(genes := _Genes())
    rate = {"prob_var": 1 / len(genes.declared)}  # by default, each choice would change at 1/2
    wide = {"eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    different = mixed.MixedVariableDuplicateElimination()
    mating = mixed.MixedVariableMating(
        TournamentSelection(func_comp=binary_tournament),
        {Real: mixed.SBX(), Integer: mixed.SBX(**wide), Choice: mixed.UX()},
        {
            Real: mixed.PM(**rate),
            Integer: mixed.PM(**wide, **rate),
            Choice: mixed.ChoiceRandomMutation(**rate),
        },
        eliminate_duplicates=different,
    )
    search = NSGA2(
        population, mixed.MixedVariableSampling(), mating=mating, eliminate_duplicates=different
    )
    problem = Problem(vars=genes.declared, n_obj=2, n_ieq_constr=1)
    search.setup(problem, termination=NoTermination(), seed=seed)
    while record.is_open:
        children = search.ask()
        rows = np.array([record.evaluate(_Genes(child.X)) for child in children])
        search.tell(infills=children.set("F", rows[:, :2], "G", rows[:, 2:]))


PEERS = {
    **{f"nsga2-{size}": functools.partial(nsga2, population=size) for size in POPULATIONS},
    "tpe": tpe,
}


def compute(
    progress: cells.Progress, *, task: str, contender: str, runs: int, budget: int
) -> dict[str, np.ndarray]:
    """`rows` [runs, budget, 3] has each evaluation's two objectives and its violation."""
    made, tables = TASKS[task](), []
    for seed in range(runs):
        if contender in PEERS:
            PEERS[contender](record := Record(made, budget), seed)
            tables.append(record.table())
        else:
            options = {"budget": budget, "algorithm": contender, "goals": made.goals, "seed": seed}
            trace = jaxdd.minimize(
                made.objective, made.space, made.distance, trace=True, **options
            ).trace
            tables.append(np.column_stack([*made.goals.losses(trace.outputs), trace.violation]))
        progress(seed + 1, runs)
    return {"rows": np.array(tables, np.float32)}


def hypervolumes(rows: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    """[runs]: in per cent, for rows [runs, t, 3], in the box of the front of `pooled` [m, 3]."""
    import moocore

    feasible = pooled[pooled[:, 2] == 0, :2]
    if len(feasible) < 2 or len(front := moocore.filter_dominated(feasible)) < 2:
        return np.zeros(len(rows))
    scaled = (rows[..., :2] - front.min(axis=0)) / (_BEYOND * np.ptp(front, axis=0))
    scaled = np.where(rows[..., 2:] == 0, scaled, 1)
    return np.array([100 * moocore.hypervolume(run, ref=[1, 1]) for run in scaled])


def table(done: Mapping[str, cells.Cell], ours: str, budgets: Sequence[int]) -> str:
    """Medians with their quartiles. Each p is of a two-sided rank test against `ours`."""
    rows = {name: cell.arrays["rows"] for name, cell in done.items()}
    lines = [f"| Problem | Evaluations | `{ours}` | TPE | NSGA-II |", "|---" * 5 + "|"]
    for task, budget in itertools.product(TASKS, budgets):
        base = task.removesuffix("-told")
        if f"{base}_{ours}_{budget}" not in rows:
            continue
        pooled = np.concatenate([rows[one].reshape(-1, 3) for one in rows if one.startswith(base)])
        own = hypervolumes(rows[f"{base}_{ours}_{budget}"], pooled)
        texts = [task, str(budget), _quartiles(own)]
        for peer in ("tpe", "nsga2"):
            names = [one for one in rows if re.fullmatch(f"{task}_{peer}.*_{budget}", one)]
            best = max(
                (hypervolumes(rows[one], pooled) for one in names), key=np.median, default=None
            )
            p = None if best is None else mannwhitneyu(own, best).pvalue
            texts.append("not run" if best is None else f"{_quartiles(best)}, p = {p:.1g}")
        lines.append(f"| {' | '.join(texts)} |")
    return "\n".join(lines)


def _quartiles(scores: np.ndarray) -> str:
    return "{1:.1f} ({0:.1f}–{2:.1f})".format(*np.quantile(scores, [0.25, 0.5, 0.75]))


def main(argv: Sequence[str] | None = None) -> None:
    flags = cells.parser("fronts", __doc__)
    flags.add_argument("--only", default="", help="only the cells whose names match this pattern")
    options = cells.parse(flags, argv)
    ours, runs, budgets = ("ea", 2, (15,)) if options.quick else ("auto", 15, (100, 500))
    plan = {}
    for budget, contender, task in itertools.product(budgets, [*PEERS, ours], TASKS):
        name = f"{task}_{contender}_{budget}"
        if re.search(options.only, name) and f"told_{ours}" not in name:  # it ignores the labels
            plan[name] = {"task": task, "contender": contender, "runs": runs, "budget": budget}
    done = cells.run(options.out, plan, compute, is_ours=lambda one: one["contender"] == ours)
    print(table(done, ours, budgets))
    print(cells.cost(done.values()))


if __name__ == "__main__":
    main()
