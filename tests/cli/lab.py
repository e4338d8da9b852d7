"""A small lab's problem file, and its sheets."""

import io

import openpyxl

from jaxdd.cli.problem_file._problem import read_problem

HEADER = "solvent,temp,yield\n"
SLOTS = 'solvent = ["toluene", "DMF", "1-Butanol", "Äther", "=THF"]\ntemp = [80, 100, 120]'


def write_problem(folder, results='"runs.csv"', top="", slots=SLOTS, tables="", algorithm="ea"):
    lines = ["version = 1", f"results = {results}", 'maximize = ["yield"]', top]
    lines += [f'algorithm = "{algorithm}"', "[slots]", slots, tables]
    (folder / "lab.toml").write_text("\n".join(lines), encoding="utf-8")
    return read_problem(folder / "lab.toml")


def workbook(rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(data)
    return data.getvalue()
