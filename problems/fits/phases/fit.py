"""`fit phases`: the three-phase model, from readings of ρ and θ."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from durafront.problems.fits.editing import Change, Key, base_study, fitted_text
from durafront.problems.fits.panels import Panel, Trace
from durafront.problems.fits.profiles.chloride import Mix
from durafront.problems.fits.result import Findings, too_little
from durafront.problems.fits.uncertain import caution_if_unknown
from durafront.problems.fits.writing import provenance, rounded
from durafront.problems.study.study import StudySource
from durafront.problems.tables.layouts.records import Records
from durafront.problems.tables.ledger import Ledger
from durafront.problems.tables.options import TableOptions
from durafront.simulator.arrays import Floats
from durafront.simulator.models.three_phase.calibration.equations import Readings
from durafront.simulator.models.three_phase.calibration.moments import sample_paths
from durafront.simulator.models.three_phase.calibration.phases import Effect, PhaseFit, fit_phase
from durafront.simulator.models.three_phase.calibration.speeds import Rises
from durafront.simulator.models.three_phase.keys.physics import PHASE_NAMES, ends
from durafront.simulator.models.three_phase.keys.structure import Structure
from durafront.simulator.statistics.likelihood import Parameter

from . import actions as phases_actions
from . import speeds as phases_speeds
from .tables import changes, histories, read_phases, readings

USUAL_STUDY = "harbour"
# With fewer untreated changes of ρ or of θ, or fewer units, only a phase's clock is fitted.
FEWEST_CHANGES, FEWEST_UNITS = 100, 5
_MOST_PATHS_DRAWN = 40


def _theta_agrees(records: Records, falls: bool) -> bool:
    moves = changes(records, "theta") * (-1 if falls else 1)
    return not (moves.sum() < 0 and (moves < 0).sum() > 2 * (moves > 0).sum() + 1)


def _likeliest_phase(records: Records, model: Structure) -> int:
    misfits = {}
    for index, phase in enumerate(model.phases.in_order()):
        if _theta_agrees(records, phase.theta_falls):
            data = readings(records, phase.theta_falls, [])
            fit = fit_phase(data, phase, index == 0, model.step, [], shapes=False)
            # Only the first phase has a θ as high as a pH, whatever the rises say.
            is_ph = bool((records["theta"] > 8).sum() > (records["theta"] <= 8).sum())
            misfits[index] = (is_ph != (index == 0), fit.misfit)
    index = min(misfits, key=misfits.__getitem__, default=0)
    records.ledger.warnings.append(
        f"The table names no phase. The readings look most like phase {index + 1} "
        f"({PHASE_NAMES[index]}), and were taken so. To be sure, add a column 'phase'."
    )
    return index


def _has_enough(records: Records, data: Readings) -> bool:
    untreated = data.continues & ~data.treated.any(axis=1)
    fewest = (~np.isnan(data.values[untreated])).sum(axis=0).min()
    return bool(fewest >= FEWEST_CHANGES and len(set(records["unit"][untreated])) >= FEWEST_UNITS)


def _panels(index: int, fit: PhaseFit, step: float) -> list[Panel]:
    """Each history starts where the fitted median has its first ρ, with its speed taken out."""
    data = fit.equations.data
    years, paths = sample_paths(fit.phase, index == 0, step, np.nanmax(data.values[:, 0]))
    low, median, high = np.quantile(paths, [0.05, 0.5, 0.95], axis=2)
    starts = np.flatnonzero(~data.continues)
    first = starts[np.cumsum(~data.continues) - 1]
    elapsed = np.cumsum(
        np.where(data.continues, data.years * np.exp(data.treated @ np.log(fit.k)), 0)
    )
    entry = np.searchsorted(median[:, 0], data.values[first, 0] - 1e-3).clip(max=len(years) - 1)
    ages = years[entry] + elapsed - elapsed[first]
    drawn = np.isin(first, starts[:: -(-len(starts) // _MOST_PATHS_DRAWN)])
    found = []
    for column, symbol in enumerate("ρθ"):
        rows = drawn & ~np.isnan(data.values[:, column])
        if rows.any():
            gaps = np.flatnonzero(np.diff(first[rows])) + 1
            x, y = (
                np.insert(array[rows], gaps, np.nan) for array in (ages, data.values[:, column])
            )
            band = (low[:, column], high[:, column])
            traces = [
                Trace("paths", x, y, "Readings"),
                Trace(
                    "line", years, median[:, column], "Fitted median, and 90% of lives", 1, *band
                ),
            ]
            title = f"Phase {index + 1}, {PHASE_NAMES[index]}: {symbol}"
            found.append(Panel(title, "Years in the phase, at the median speed", symbol, traces))
    return found


def _phase_changes(name: str, fit: PhaseFit) -> dict[Key, Change]:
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


@dataclass(frozen=True)
class _Fitted:
    """One phase, and the effects to fit there by the name of each action."""

    fit: PhaseFit
    effects: dict[str, Effect]
    shapes: bool

    def at_median_speed(self, speeds: Floats, index: int, model: Structure) -> "_Fitted":
        """Fitted again, with each unit's years stretched by its own speed."""
        data, phase = self.fit.equations.data, model.phases.in_order()[index]
        own = np.append(speeds, 1)[np.minimum(data.unit.astype(np.int64), len(speeds))]
        data, effects = replace(data, years=data.years * own), list(self.effects.values())
        fit = fit_phase(data, phase, index == 0, model.step, effects, self.shapes, wider=self.fit)
        return replace(self, fit=fit) if fit.settled else self


def _fit_one(
    records: Records, index: int, model: Structure, shape_changes: bool, ledger: Ledger
) -> _Fitted:
    phase, label = model.phases.in_order()[index], f"Phase {index + 1} ({PHASE_NAMES[index]})"
    if not _theta_agrees(records, phase.theta_falls):
        raise too_little(
            ledger,
            f"in {label.lower()}, θ {'rises' if phase.theta_falls else 'falls'} in the readings "
            "but not in the study. Check the phase, or give --study with another theta_falls.",
        )
    names = list(model.actions)
    used = [at for at in range(len(names)) if (records[f"k {at}"] * records["continues"]).any()]
    data = readings(records, phase.theta_falls, used)
    has_theta = not np.isnan(records["theta"]).all()
    effects = {
        names[at]: phases_actions.effect_of(
            model.actions[names[at]], index, shape_changes, has_theta
        )
        for at in used
    }
    k = list(effects.values())
    shapes = _has_enough(records, data)
    fit = fit_phase(data, phase, index == 0, model.step, k, shapes)
    if shapes and not fit.settled:
        ledger.warnings.append(
            f"{label}: no shape functions follow the readings, so only the clock is fitted."
        )
        shapes = False
        fit = fit_phase(data, phase, index == 0, model.step, k, shapes)
    elif shapes:
        ledger.notes.append(
            f"{label} runs about {fit.speed:.2g} times as fast as in the study. Its shapes and "
            f"scales are fitted, for the study's clock of {phase.years_per_unit:g} years a unit."
        )
    elif fit.parameters:
        ledger.warnings.append(
            f"{label} has little data, so only its clock is fitted. Its shapes and scales need "
            f"{FEWEST_CHANGES} untreated changes each of ρ and θ, from {FEWEST_UNITS} units."
        )
    else:
        ledger.warnings.append(
            f"{label} has no untreated readings, so k rests on the study's clock."
        )
    threshold = ends(phase.threshold)[1]
    if not 0.2 < fit.speed < 5 or np.nanmax(records["rho"]) > 3 * threshold:
        ledger.warnings.append(
            f"{label} is far from the study's, in which it ends at ρ = {threshold:g}. Check the "
            "units of time and of ρ (the bundled studies count chloride in tenths of a percent)."
        )
    return _Fitted(fit, effects, shapes)


def fit_phases(
    ledger: Ledger,
    options: TableOptions,
    study: StudySource | None = None,
    chloride_unit: str | None = None,
    cement: float | str | None = None,
    density: float | None = None,
    shape_changes: bool = False,
) -> Findings:
    base = base_study(study, USUAL_STUDY, "three-phase")
    model = cast(Structure, base.model)
    records = histories(
        read_phases(ledger, options, model, Mix(chloride_unit, cement, density)), model
    )
    if not changes(records, "rho").any():
        raise too_little(
            ledger, "no unit shows a change of ρ within one phase. Add later readings."
        )
    if (unnamed := records["phase"] < 0).any():
        index = _likeliest_phase(records.take(unnamed), model)
        records = records.with_columns(phase=np.where(unnamed, index, records["phase"]))
    if shape_changes and not any(records[f"k {at}"].any() for at in range(len(model.actions))):
        raise too_little(
            ledger, "--shape-changes needs readings after an action. Add a column 'action'."
        )
    phases: dict[int, _Fitted] = {}
    for index, name in enumerate(PHASE_NAMES):
        if len(own := records.take(records["phase"] == index)):
            phases[index] = _fit_one(own, index, model, shape_changes, ledger)
        else:
            ledger.warnings.append(
                f"Phase {index + 1} ({name}) has no readings, and stays as in '{base.name}'"
                + (", with a wide error on its clock." if study is None else ".")
            )
    rises = Rises([own.fit for own in phases.values()])
    units = rises.speeds()
    if units.scatter.value:
        phases = {at: own.at_median_speed(units.speeds, at, model) for at, own in phases.items()}
        ledger.notes.append("The units differ in speed, so the parameters are the median unit's.")
    parameters: dict[str, Parameter] = {}
    edits: dict[Key, Change] = {}
    panels: list[Panel] = []
    for index, fitted in phases.items():
        name, fit = PHASE_NAMES[index], fitted.fit
        parameters |= {f"{name}.{key}": item for key, item in fit.parameters.items()}
        edits |= _phase_changes(name, fit)
        for at, action in enumerate(fitted.effects):
            for key, item in fit.effects[at].items():
                parameters[f"{name}.{phases_actions.named(key, index)}.{action}"] = item
            phases_actions.enter(edits, action, model.actions[action], index, fit, at)
        panels += _panels(index, fit, model.step)
    if unfixed := [name for name, item in parameters.items() if not item.determined]:
        ledger.warnings.append(
            f"The data do not fix {', '.join(unfixed)}. A clock or k then stays as it was. A shape "
            "parameter, m1 or m2 is tuned along with the rest, and is not to be quoted alone."
        )
    count = int(records["continues"].sum())
    summary = f"{count:,} changes between readings of {len(set(records['unit'])):,} unit(s)"
    fits = {index: fitted.fit for index, fitted in phases.items()}
    uncertainty = phases_speeds.clock_errors(fits, units.scatter, model, is_own=study is not None)
    check = phases_speeds.check(rises, ledger)
    caution_if_unknown(units.scatter, ledger, model.uncertainty.deterioration_speed)
    text = fitted_text(base, edits, uncertainty, "phases", summary, ledger)
    return Findings(summary, parameters, count, text, panels, uncertainty, check)
