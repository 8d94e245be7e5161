"""Which of a three-phase study's keys are fitted, and how they and their errors go into it."""

from collections.abc import Mapping

import numpy as np

from durafront.problems.fits.writing import Change, FittedUncertainty, Key, provenance, rounded
from durafront.simulator.models.three_phase.calibration.phases import Effect, PhaseFit
from durafront.simulator.models.three_phase.keys.catalogue import Action, ShapeChange
from durafront.simulator.models.three_phase.keys.physics import PHASE_NAMES
from durafront.simulator.models.three_phase.keys.structure import Structure
from durafront.simulator.statistics.likelihood import Parameter
from durafront.simulator.statistics.scatter import WIDE


def _processes(index: int) -> dict[str, str]:
    """The study's names for the cause and the effect of a phase."""
    rho, theta = f"rho{index + 1}", f"theta{index + 1}"
    return {"cause": theta if index else rho, "effect": rho if index else theta}


def effect_of(action: Action, index: int, shape_changes: bool, has_theta: bool) -> Effect:
    """k, unless the action changes a shape function of this phase, or all are asked to.

    On the falling exponential of the effect, m2 is one more factor, which no data can tell from m1.
    So it stays as it is.
    """
    names = _processes(index)
    cause, effect = (action.shape_changes.get(name, ShapeChange()) for name in names.values())
    parts = [part for part, name in names.items() if shape_changes or name in action.shape_changes]
    parts = [part for part in parts if has_theta or names[part].startswith("rho")]
    fitted = tuple(
        key for key in ("cause.m1", "cause.m2", "effect.m1") if key.split(".")[0] in parts
    )
    k = 1.0 if shape_changes else action.k[index]
    return Effect((k, cause.m1, cause.m2, effect.m1, effect.m2), fitted or ("k",))


def named(key: str, index: int) -> str:
    """One of the `EFFECTS` in the study's own words: `k`, or such as `rho1.m1`."""
    part, _, letter = key.partition(".")
    return f"{_processes(index)[part]}.{letter}" if letter else key


def phase_changes(name: str, fit: PhaseFit) -> dict[Key, Change]:
    if clock := fit.parameters.get("years_per_unit"):
        value = rounded(fit.phase.years_per_unit, 4)
        return (
            {("phases", name, "years_per_unit"): Change(value, provenance(clock))}
            if clock.determined
            else {}
        )
    found: dict[Key, Change] = {}
    fixed = [key for key, item in fit.parameters.items() if item.determined]
    for part in ("cause", "effect") if fit.parameters else ():
        values = {key: rounded(value, 4) for key, value in getattr(fit.phase, part)}
        loose = [key for key in values if f"{part}.{key}" not in fixed]
        remark = f"; ASSUMED, though tuned with the rest: {', '.join(loose)}" if loose else ""
        found["phases", name, part] = Change(values, f"fitted{remark}")
    return found


def enter_action(
    edits: dict[Key, Change], name: str, action: Action, index: int, fit: PhaseFit, at: int
) -> None:
    """Add to the study's changes what one phase's `fit` found for its action number `at`."""
    found, k_key, shapes_key = (
        fit.effects[at],
        ("actions", name, "k"),
        ("actions", name, "shape_changes"),
    )
    if not any(item.determined for item in found.values()):
        return
    k = edits.get(k_key, Change(action.k))
    factors = [*k.value]
    factors[index] = rounded(min(max(float(fit.k[at]), 0.001), 100), 4)
    if "k" in found or factors != k.value:
        remark = provenance(found["k"]) if "k" in found else "see shape_changes"
        edits[k_key] = Change(factors, f"{k.comment} Phase {index + 1}: {remark}.".strip())
    if "k" in found:
        return
    own = {process: change.model_dump() for process, change in action.shape_changes.items()}
    old = edits.get(shapes_key, Change(own, "fitted"))
    shapes, remark = {process: dict(change) for process, change in old.value.items()}, old.comment
    # m1 and m2 make one curve together, so one that is not fixed alone goes in all the same.
    for key, value in fit.tuned(at).items():
        process, letter = named(key, index).split(".")
        low, high = (-50, 50) if letter == "m2" else (0.001, 100)
        shapes.setdefault(process, {})[letter] = rounded(min(max(value, low), high), 4)
        remark += "" if found[key].determined else f"; {process}.{letter} is not fixed alone"
    edits[shapes_key] = Change(shapes, remark)


def clock_errors(
    fits: Mapping[int, PhaseFit], scatter: Parameter, model: Structure, is_own: bool
) -> FittedUncertainty:
    """A clock without data gets a wide error, unless the study `is_own` and vouches for it."""
    errors = {at: fit.clock_error for at, fit in fits.items() if fit.clock_error is not None}
    phases = [at for at in range(len(PHASE_NAMES)) if at in errors or not is_own]
    units = [set(fits[at].equations.data.unit) if at in errors else set() for at in phases]
    # Phases that were read on the same few units err the same way.
    shared = np.array([[len(a & b) / max(len(a) * len(b), 1) for a in units] for b in units])
    covariance = shared.reshape(len(phases), len(phases)) * (scatter.value or 0) ** 2
    own = np.array([errors.get(at, WIDE) ** 2 for at in phases])
    np.fill_diagonal(covariance, np.maximum(own, 1.05 * np.diag(covariance)))
    clocks = [
        (fits[at].phase if at in errors else model.phases.in_order()[at]).years_per_unit
        for at in phases
    ]
    keys = [f"phases.{PHASE_NAMES[at]}.years_per_unit" for at in phases]
    return FittedUncertainty.of(scatter, keys, clocks, covariance)
