"""The models of the worked examples, against formulas and other programs."""

import itertools

import numpy as np
import pytest

from experiments.coating import model as coating
from experiments.flow_shop import model as flow_shop


def quarter_waves(*materials):
    return [{"material": name, "nm": 550 / 4 / coating.INDEX[name]} for name in materials]


@pytest.mark.parametrize(
    ("materials", "admittance"),
    [
        ((), 1.52),
        (("MgF2",), 1.38**2 / 1.52),
        (("TiO2", "TiO2"), 1.52),  # a half wave is as good as absent
        (("Al2O3", "MgF2"), 1.38**2 / 1.63**2 * 1.52),
    ],
)
def test_quarter_waves_reflect_as_their_formula_says(materials, admittance):
    (found,) = coating.instance().reflectance(quarter_waves(*materials), np.array([550.0]))
    assert found == pytest.approx(((1 - admittance) / (1 + admittance)) ** 2)


def test_a_thick_stack_reflects_as_the_sum_of_its_echoes():
    """Airy's formula, from the substrate outwards, needs no matrix."""
    rng, model = np.random.default_rng(0), coating.instance(3)
    layers = [{"material": m, "nm": rng.uniform(5, 250)} for m in rng.choice([*coating.INDEX], 12)]
    indices = [model.substrate, *(coating.INDEX[layer["material"]] for layer in layers), 1]
    wavelengths, echo = np.linspace(*model.band, 61), 0
    depths = [0, *(layer["nm"] for layer in layers)]
    for (below, above), nm in zip(itertools.pairwise(indices), depths, strict=True):
        fresnel = (above - below) / (above + below)
        echo = echo * np.exp(-4j * np.pi * below * nm / wavelengths)
        echo = (fresnel + echo) / (1 + fresnel * echo)
    assert model.objective({"layers": layers}) == pytest.approx(100 * np.mean(abs(echo) ** 2))


def test_a_day_of_two_jobs_by_hand():
    shop = flow_shop.Shop(
        {
            "door": flow_shop.Job((10, 20, 40, 5), "black", due=100, fine=1),
            "gate": flow_shop.Job((15, 10, 10, 30), "white", due=100, fine=2),
        }
    )
    design = {"order": ["door", "gate"], "celsius": 210, "sanders": 1, "packers": 1}
    starts, ends = shop.schedule(design)
    # The oven is twice as fast, parts cool for 20 minutes, and the gun is cleaned for 15.
    assert starts.tolist() == [[0, 10, 30, 70], [10, 45, 55, 80]]
    assert ends.tolist() == [[10, 30, 50, 75], [25, 55, 60, 110]]
    wages, gas, fines = 0.5 * 3 * 110, 0.6 * (190 / 160) ** 3 * 60, 2 * 10
    assert shop.objective(design) == pytest.approx(wages + gas + fines)


def test_the_best_order_depends_on_the_settings():
    shop = flow_shop.Shop(dict(list(flow_shop.instance().jobs.items())[:5]))
    best = {
        min(
            itertools.permutations(shop.jobs),
            key=lambda order: shop.objective(
                {"order": order, "celsius": celsius, "sanders": sanders, "packers": 2}
            ),
        )
        for celsius, sanders in [(150, 6), (230, 6), (230, 1)]
    }
    assert len(best) == 3


@pytest.fixture
def pipes():
    from experiments.pipes import model

    return model


def network(pipes, mm, **changes):
    rest = {"pump": "110-70", "speed": 0.9, "bypass": False, "bypass_mm": None}
    return dict.fromkeys(pipes.PIPES, mm) | rest | changes


@pytest.mark.slow
def test_pipes_too_wide_to_lose_any_head_by_hand(pipes):
    """EPANET draws a parabola through the pump's duty, with 4/3 of that head at no flow."""
    flows = 70 * np.array([0.4, 1.0, 1.5, 1.1, 1.3, 0.7])
    heads = 70 * (4 / 3 * 0.9**2 - (flows / 110) ** 2 / 3)
    efficiencies = np.interp(flows / 0.9, [22, 66, 110, 154], [0.28, 0.66, 0.78, 0.66])
    found = pipes.instance().outputs(network(pipes, 3000))
    assert found["pressure"] == pytest.approx(5 + heads.min() - 34, abs=0.01)
    kilowatts = 9.81 * flows / 1000 * heads / efficiencies
    assert found["energy"] == pytest.approx(8.76 * kilowatts.mean(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("bypass", [None, 150])
def test_pressure_and_cost_agree_with_the_solver_that_wntr_has_of_its_own(pipes, bypass):
    import wntr

    town, water = pipes.instance(1), wntr.network.WaterNetworkModel(str(pipes.NETWORK))
    design = network(pipes, 150, P2=250, speed=1.0, bypass=bool(bypass), bypass_mm=bypass)
    cost = 90
    for name, mm in pipes.diameters(design).items():
        pipe = water.get_link(name)
        pipe.diameter, pipe.initial_status = mm / 1000, "Open"
        cost += pipe.length * (60 + 0.08 * mm**1.4) / (2500 if name == "bypass" else 1000)
    water.get_link(design["pump"]).initial_status = "Open"
    for name, factor in zip(pipes.JUNCTIONS, town.growth, strict=True):
        water.get_node(name).demand_timeseries_list[0].base_value *= factor
    water.reset_initial_values()
    pressures = wntr.sim.WNTRSimulator(water).run_sim().node["pressure"][list(pipes.JUNCTIONS)]
    found = town.outputs(design)
    assert found["pressure"] == pytest.approx(pressures.min(axis=None), abs=0.05)
    assert found["cost"] == pytest.approx(cost)


@pytest.mark.slow
def test_a_hopeless_network_is_infeasible_and_leaves_no_trace(pipes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town, sound = pipes.instance(), network(pipes, 300, speed=1.0)
    before = town.objective(sound)
    value, violation = town.objective(network(pipes, 80, pump="80-60", speed=0.7))
    assert before[1] < 0 < min(value, violation)
    assert town.objective(sound) == before
    assert not list(tmp_path.iterdir())
