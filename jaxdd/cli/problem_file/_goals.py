"""The keys that state goals: `minimize`, `maximize` and `[limits]`."""

from jaxdd.cli.problem_file._toml import Section
from jaxdd.goals import VALUE, Goals

DIRECTIONS = ("minimize", "maximize")


def read_goals(top: Section) -> Goals | None:
    """None if the file states none."""
    keys, limits = [key for key in DIRECTIONS if key in top], top.table("limits")
    if not keys:
        if "limits" in top:
            raise top.error("limits", 'need an objective. Add a line like: minimize = ["cost"]')
        return None
    aims = {key: _outputs(top, key) for key in keys}
    if "direction" in top:
        raise top.error("direction", f"has no meaning beside {keys[0]}: leave it out")
    for name, limit in limits.values.items():
        if "<" not in str(limit) and ">" not in str(limit):
            limits.refuse_setting(name)
        with limits.blame(name):
            Goals(minimize=VALUE, limits={name: limit})
    with top.blame(keys[-1]):
        return Goals(**aims, limits=limits.values)


def _outputs(top: Section, key: str) -> list[str]:
    if isinstance(top.values[key], bool):
        raise top.error(
            key, f'takes the names of outputs, like ["cost"]. Did you mean direction = "{key}"?'
        )
    given = top.get(key, list, str)
    return [given] if isinstance(given, str) else top.texts(key)
