"""`fit phases`: the three-phase model, from readings of ρ and θ."""

from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from durafront.problems.fits.checking import Split, last_of_most
from durafront.problems.fits.parts import Findings, Fitting, too_little
from durafront.problems.fits.profiles.chloride import Mix
from durafront.problems.fits.writing import Change, Draft, Key, base_study
from durafront.problems.study.study import StudySource
from durafront.problems.tables.layouts.records import Records
from durafront.problems.tables.ledger import Ledger
from durafront.problems.tables.options import TableOptions
from durafront.simulator.arrays import Floats
from durafront.simulator.models.three_phase.calibration.equations import Readings
from durafront.simulator.models.three_phase.calibration.phases import Effect, PhaseFit, fit_phase
from durafront.simulator.models.three_phase.calibration.speeds import Speeds
from durafront.simulator.models.three_phase.keys.physics import PHASE_NAMES, ends
from durafront.simulator.models.three_phase.keys.structure import Structure
from durafront.simulator.statistics.likelihood import Parameter
from durafront.simulator.statistics.scatter import Forecast

from .panels import panels
from .study import clock_errors, effect_of, enter_action, named, phase_changes
from .tables import changes, histories, read_phases, readings

USUAL_STUDY = "harbour"
# With fewer untreated changes of ρ or of θ, or fewer units, only a phase's clock is fitted.
FEWEST_CHANGES, FEWEST_UNITS = 100, 5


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


@dataclass(frozen=True)
class _Median:
    """The median unit's phases by their index, and all their parameters by name."""

    scatter: Parameter
    phases: dict[int, _Fitted]
    parameters: dict[str, Parameter]


class Phases(Fitting[_Median]):
    sums = ("Mean rise of ρ",)

    def __init__(
        self,
        ledger: Ledger,
        options: TableOptions,
        study: StudySource | None = None,
        chloride_unit: str | None = None,
        cement: float | str | None = None,
        density: float | None = None,
        shape_changes: bool = False,
    ) -> None:
        base = base_study(study, USUAL_STUDY, "three-phase")
        model = cast(Structure, base.model)
        read = read_phases(ledger, options, model, Mix(chloride_unit, cement, density))
        records = _in_phases(histories(read, model), model, shape_changes)
        self._ledger, self._records = ledger, records
        self._base, self._model, self._is_own_study = base, model, study is not None
        self._alike: dict[int, _Fitted] = {}
        for index, name in enumerate(PHASE_NAMES):
            if len(own := records.take(records["phase"] == index)):
                self._alike[index] = _fit_one(own, index, model, shape_changes, ledger)
            else:
                ledger.warnings.append(
                    f"Phase {index + 1} ({name}) has no readings, and stays as in '{base.name}'"
                    + (", with a wide error on its clock." if study is None else ".")
                )
        self._speeds = Speeds([phase.fit for phase in self._alike.values()])

    def median(self) -> _Median:
        units, phases = self._speeds.median(), self._alike
        if units.scatter.value:
            phases = {
                index: phase.at_median_speed(units.speeds, index, self._model)
                for index, phase in phases.items()
            }
            self._ledger.notes.append(
                "The units differ in speed, so the parameters are the median unit's."
            )
        parameters = _parameters(phases)
        if unfixed := [name for name, item in parameters.items() if not item.determined]:
            self._ledger.warnings.append(
                f"The data do not fix {', '.join(unfixed)}. A clock or k then stays as it was. A "
                "shape parameter, m1 or m2 is tuned along with the rest, and is not to be quoted "
                "alone."
            )
        return _Median(units.scatter, phases, parameters)

    def hold_back(self) -> Split | None:
        """A history ends where its phase does, which is just after a large rise."""
        return last_of_most(self._speeds.unit)

    def forecast(self, split: Split) -> Forecast:
        return self._speeds.forecast(*split)

    def findings(self, median: _Median) -> Findings:
        records, model = self._records, self._model
        edits: dict[Key, Change] = {}
        for index, phase in median.phases.items():
            edits |= phase_changes(PHASE_NAMES[index], phase.fit)
            for at, action in enumerate(phase.effects):
                enter_action(edits, action, model.actions[action], index, phase.fit, at)
        fits = {index: phase.fit for index, phase in median.phases.items()}
        count = int(records["continues"].sum())
        return Findings(
            f"{count:,} changes between readings of {len(set(records['unit'])):,} unit(s)",
            count,
            median.parameters,
            clock_errors(fits, median.scatter, model, self._is_own_study),
            Draft("phases", self._base, edits),
            partial(panels, fits, model.step),
        )


def _in_phases(records: Records, model: Structure, shape_changes: bool) -> Records:
    """With a phase for every record, once they are known to hold something to fit."""
    if not changes(records, "rho").any():
        raise too_little(
            records.ledger, "no unit shows a change of ρ within one phase. Add later readings."
        )
    if (unnamed := records["phase"] < 0).any():
        index = _likeliest_phase(records.take(unnamed), model)
        records = records.with_columns(phase=np.where(unnamed, index, records["phase"]))
    if shape_changes and not any(records[f"k {at}"].any() for at in range(len(model.actions))):
        raise too_little(
            records.ledger, "--shape-changes needs readings after an action. Add a column 'action'."
        )
    return records


def _parameters(phases: dict[int, _Fitted]) -> dict[str, Parameter]:
    found: dict[str, Parameter] = {}
    for index, phase in phases.items():
        name = PHASE_NAMES[index]
        found |= {f"{name}.{key}": item for key, item in phase.fit.parameters.items()}
        for action, effects in zip(phase.effects, phase.fit.effects, strict=True):
            found |= {f"{name}.{named(key, index)}.{action}": item for key, item in effects.items()}
    return found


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
        names[at]: effect_of(model.actions[names[at]], index, shape_changes, has_theta)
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
