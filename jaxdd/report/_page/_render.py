"""Put a study's page together."""

import base64
import datetime
import hashlib
import importlib.resources
import math
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from jaxdd._core.spelling import listed
from jaxdd.report._page import _course, _explanation, _failures, _maps, _verdict
from jaxdd.report._page._canvas import plain_style
from jaxdd.report._page._study import Study
from jaxdd.report._page._table import Column, Table
from jaxdd.report._page._words import number, printable
from jaxdd.report._reasons import reason
from jaxdd.space import Role, Space


def render(study: Study) -> str:
    best, goals = study.best, study.goals
    choices = study.choices(study.evaluations)
    modelled = goals.names[: _explanation.MOST_OUTPUTS]
    with plain_style():
        parts = {
            "progress": _course.progress(study) if best else [],
            "front": _course.front(study),
            "explanations": [_explanation.explain(study, name) for name in modelled if best],
            "maps": _maps.maps(study),
        }
    script = _file("page.js")
    return _template().render(
        study=study,
        aim=_aim(study),
        size=_size(study.space),
        tiles=best and _verdict.tiles(study, best),
        recommended=best and _verdict.beside_start(study, best),
        alternatives=best and _verdict.alternatives(study, best),
        fewest=_explanation.FEWEST_DESIGNS,
        failures=int(study.failed.sum()),
        reasons=_failures.reasons(study),
        suspects=_failures.suspects(study, choices),
        everything=_everything(study, choices),
        style=Markup(_file("page.css")),
        script=Markup(script),
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        today=datetime.date.today(),
        **parts,
    )


def _template() -> jinja2.Template:
    def shown(value: Any) -> Any:
        return printable(value) if isinstance(value, str) and type(value) is not Markup else value

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_file),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=shown,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {"number": number, "listed": listed}
    return environment.get_template("page.html.jinja")


def _file(name: str) -> str:
    return (importlib.resources.files(__package__) / name).read_text(encoding="utf-8")


def _aim(study: Study) -> str:
    goals = study.goals
    signed = zip(goals.objectives, goals.signs, strict=True)
    wanted = listed([f"{'low' if sign > 0 else 'high'} {name}" for name, sign in signed])
    limits = listed([f"{limit.name} {_verdict.bound(limit)}" for limit in goals.limits])
    limits = limits if study.stated else limits and "no violation"
    return f"The aim is {wanted}" + f", with {limits}" * bool(limits)


def _size(space: Space) -> Markup:
    """How many designs there are, unless real numbers make that meaningless."""
    if space.grid.has(Role.AMOUNT).any():
        return Markup()
    exponent = int(math.log10(space.size))
    return Markup(f"{space.size:,}" if exponent < 9 else f"about 10<sup>{exponent}</sup>")


def _everything(study: Study, choices: list[Column]) -> Table:
    evaluations = study.evaluations
    outputs = {name: study.output(name) for name in study.names}
    states = np.where(study.failed, "failed", np.where(study.feasible, "feasible", "infeasible"))
    seconds = np.array([one.seconds for one in evaluations], float)
    errors = [reason(one.error) if one.error else "" for one in evaluations]
    columns = [
        Column.of_numbers(study.noun, study.numbers),
        Column.of_texts("state", [] if study.feasible.all() else states.tolist()),
        *(Column.of_numbers(name, values) for name, values in outputs.items()),
        *_course.margin_columns(study, outputs),
        *choices,
        Column.of_numbers("seconds", seconds, lambda time: number(time, 3)),
        Column.of_texts("error", errors),
    ]
    marked = study.place(study.best) if study.best else None
    return Table([column for column in columns if column.texts], marked)
