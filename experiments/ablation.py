"""What each ingredient of `auto` buys: the benchmarks of `versus`, with one left out."""

from collections.abc import Sequence

import numpy as np

from experiments import cells, contest
from experiments.versus import TABLES, at, regrets, score, show, spread

SEPARABLE = ("auto", "no-guided", "fixed-kernel", "no-one-slot", "no-cloud", "fixed-shares")
ENTANGLED = ("auto", "no-leaps")


def plan() -> dict[str, cells.Settings]:
    wanted: dict[str, cells.Settings] = {}
    for variant in SEPARABLE:
        for function in contest.BBOB:
            wanted |= contest.cell(f"f{function}", variant, 3, 1000)
        for table in TABLES:
            wanted |= contest.cell(table, variant, 11, 500)
    for variant in ENTANGLED:
        for function in contest.BIT_CODED:
            wanted |= contest.cell(f"bits{function}", variant, 5, 500)
    return wanted


def main(argv: Sequence[str] | None = None) -> None:
    options = cells.parse(cells.parser("ablation", __doc__), argv)
    if options.quick:
        wanted = {
            k: v
            for name in contest.ABLATIONS
            for k, v in contest.cell("frame", name, 1, 100).items()
        }
        print(cells.cost(cells.run(options.out, wanted, contest.compute).values()))
        return
    done = cells.run(options.out, plan(), contest.compute)
    results = {name: cell.result for name, cell in done.items()}

    rows = [
        [
            variant,
            *(score(regrets(results, variant, count)) for count in (500, 1000)),
            *(spread(at(results[f"{t}_{variant}"], count)) for t in TABLES for count in (100, 500)),
        ]
        for variant in SEPARABLE
    ]
    tables = [f"{table.title()}, {count}" for table in TABLES for count in (100, 500)]
    show("Ablation", ["Variant", "BBOB, 500", "BBOB, 1,000", *tables], rows)

    def bit_coded(variant: str) -> str:
        names = [f"bits{function}" for function in contest.BIT_CODED]
        scales = np.array([contest.make_problem(name).scale for name in names])
        return score(np.array([results[f"{n}_{variant}"].value for n in names]) / scales[:, None])

    show("Bit-coded", ["Variant", "Score, 500"], [[name, bit_coded(name)] for name in ENTANGLED])
    print(cells.cost(done.values()))


if __name__ == "__main__":
    main()
