"""Inspection data simulated from known parameters, by code that shares nothing with the fits."""

import math

import numpy as np
import pytest
from scipy.special import erfc


def own_speed(random, scatter):
    return math.exp(scatter * random.normal()) if scatter else 1.0


def gamma_rows(seed, shape_rate, scale, exponent=1.0, step=None, units=20, readings=8, scatter=0):
    random, rows = np.random.default_rng(seed), [("unit", "time", "value")]
    for unit in range(units):
        times = np.cumsum(np.append(0, random.integers(5, 30, readings) / 10))
        speed = own_speed(random, scatter)
        rises = random.gamma(shape_rate * np.diff((speed * times) ** exponent), scale)
        values = np.cumsum(np.append(0, rises))
        if step:
            values = np.round(values / step) * step
        rows += [(f"U{unit}", f"{t:.1f}", f"{v:.12g}") for t, v in zip(times, values, strict=True)]
    return rows


def rating_rows(seed, rates, units=300, inspections=6, scatter=0):
    """Histories of decks first seen at any age. `rates` are those of leaving 9, 8, and so on."""
    random, rows = np.random.default_rng(seed), [("unit", "age", "rating")]
    for unit in range(units):
        drops = np.cumsum(random.exponential(1 / np.array(rates))) / own_speed(random, scatter)
        ages = random.integers(1, 30) + np.cumsum(random.integers(0, 4, inspections) + 1) - 1
        rows += [(f"B{unit}", age, 9 - np.searchsorted(drops, age)) for age in ages]
    return rows


def phase_rows(seed, number, phase, units=40, every=1.0, gaps=0.0, action="", k=1.0, scatter=0):
    """Readings to two decimals until the phase ends, by equations 1 to 12 of the 2015 paper."""
    random, rows = np.random.default_rng(seed), []
    cause, effect = phase["cause"], phase["effect"]
    sign = -1 if phase["theta_falls"] else 1
    for unit in range(units):
        rho, theta, year = 0.0, phase["theta_start"], 0.0
        speed = k * own_speed(random, scatter)
        threshold = random.uniform(*np.broadcast_to(phase["threshold"], 2))
        while rho < threshold and year < (15 if action else 80):
            shown = [f"{value:.2f}" for value in (rho, theta)]
            if year and random.random() < gaps:
                shown[random.integers(2)] = ""
            rows.append((f"{action}{number}-{unit}", number, f"{year:.2f}", *shown, action))
            wait = round(every * random.uniform(0.5, 1.5), 2)
            year, left = year + wait, wait * speed / phase["years_per_unit"]
            while left > 1e-9:
                tau, left = min(left, 0.1), left - 0.1
                x, y = (rho, theta) if number == 1 else (theta, rho)
                bell = math.exp(-((x - cause["centre"]) ** 2) / cause["width"])
                shape = (cause["slope"] * y + cause["intercept"]) * bell
                dx = random.gamma(shape * tau, cause["scale"]) * (1 if number == 1 else sign)
                level = effect["slope"] * (x + dx / 2) + effect["intercept"]
                dy = random.gamma(level * math.exp(-effect["decay"] * y) * tau, effect["scale"])
                rho, theta = (x + dx, y + sign * dy) if number == 1 else (y + dy, max(x + dx, 0))
    return [("unit", "phase", "time", "rho", "theta", "action"), *rows]


def core_rows(seed, surfaces, diffusions, age=20, error=0.03, places=None):
    random, depths = np.random.default_rng(seed), np.arange(12.5, 65, 7.5)
    rows = [("core", "depth", "chloride", "age", *(("x",) if places is not None else ()))]
    for core, (surface, diffusion) in enumerate(zip(surfaces, diffusions, strict=True)):
        contents = surface * erfc(depths / 1000 / (2 * math.sqrt(diffusion * age)))
        contents = np.abs(contents + random.normal(0, error, len(depths)))
        place = () if places is None else (places[core],)
        rows += [
            (f"C{core}", depth, f"{content:.4f}", age, *place)
            for depth, content in zip(depths, contents, strict=True)
        ]
    return rows


@pytest.fixture(scope="session")
def simulated():
    return {"gamma": gamma_rows, "ratings": rating_rows, "phases": phase_rows, "cores": core_rows}


@pytest.fixture
def fit_rows(tmp_path):
    """Fit a table given as rows, or as the text of a file."""
    from durafront import fit

    def run(kind, rows, **options):
        path = tmp_path / "table.csv"
        text = rows if isinstance(rows, str) else "\n".join(",".join(map(str, r)) for r in rows)
        path.write_text(text, encoding="utf-8")
        return fit(kind, path, **options)

    return run


@pytest.fixture
def blank_plot(monkeypatch):
    """For tests that write a study and never open its plot, which takes longer than a small fit."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.fixture(scope="session")
def covers():
    return lambda parameter, truth: parameter.determined and parameter.low < truth < parameter.high
