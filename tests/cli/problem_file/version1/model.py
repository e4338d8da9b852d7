def total(design):
    return sum(design.values())


def apart(one, other):
    return abs(total(one) - total(other))


def fits(design):
    return design["left"] != design["right"]


def outputs(design):
    return {"cost": design["a"] * design["b"], "flow": design["b"], "load": total(design)}
