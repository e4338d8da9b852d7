"""A tiny use of each dependency, for an environment that has their oldest allowed releases."""

import optax
import optuna
from openpyxl import Workbook

import jaxdd
from jaxdd.cli import main
from jaxdd.interop.optuna import Sampler

assert main(["demo", "--algorithms", "ea", "--depots", "3", "--seeds", "2", "--budget", "20"]) == 0

book = Workbook()
for row in [("part", "mass"), ("A", 1), ("B", 2), ("C", 4)]:
    book.active.append(row)
book.save("parts.xlsx")
space = jaxdd.Space({"part": jaxdd.read_catalog("parts.xlsx")})
objective = jaxdd.on_host(lambda point: ord(point["part"]), timeout=60)
result = jaxdd.minimize(objective, space, budget=3, algorithm="ea", trace=True)
assert result.value == ord("A")
jaxdd.report.write_html("report.html", result, space)

cooling = optax.linear_schedule(1, 0, 10)
jaxdd.make_algorithm("annealing", space, temperature=cooling)

study = optuna.create_study(sampler=Sampler(algorithm="ea"))
study.optimize(lambda trial: trial.suggest_int("part", 0, 2), n_trials=3)
assert study.best_value == 0
