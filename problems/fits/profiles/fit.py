"""`fit profiles`: the chloride inputs of the spatial model, from cores."""

import math
from typing import Any, cast

import numpy as np

from durafront.problems.fits.editing import Change, Key, base_study, fitted_text
from durafront.problems.fits.result import Findings, unclear
from durafront.problems.fits.uncertain import caution_if_unknown
from durafront.problems.fits.writing import interval_text, rounded
from durafront.problems.study.study import StudySource
from durafront.problems.tables.ledger import Ledger
from durafront.problems.tables.options import TableOptions
from durafront.simulator.arrays import Floats
from durafront.simulator.errors import InputError
from durafront.simulator.models.spatial.calibration.cores import DIFFUSION_UNIT, Knowledge
from durafront.simulator.models.spatial.calibration.fluctuation import fit_scale
from durafront.simulator.models.spatial.keys.inputs import Quantity, Random, average
from durafront.simulator.models.spatial.keys.parameters import Chloride
from durafront.simulator.models.spatial.keys.structure import Structure
from durafront.simulator.statistics.likelihood import Parameter

from . import speeds as profiles_speeds
from .chloride import OF_CEMENT, USUAL_CEMENT, Mix, unit_in
from .cores import Core, fit_cores
from .panels import Update, panels
from .tables import read_cores

USUAL_STUDY = "eastern-scheldt"
# Li's own choices: a prior worth five cores, and a fit without the outer slice.
PRIOR_CORES, SKIN_MM = 5.0, 10.0


def _prior(quantity: Quantity, cores: float) -> Knowledge:
    """A constant says nothing of the scatter, so its standard deviation has no weight."""
    sd = 0.0
    if isinstance(quantity, Random):
        sd = np.ptp(quantity.bounds) / math.sqrt(12) if quantity.sd is None else quantity.sd
    return Knowledge(average(quantity), float(sd), cores, cores if sd else 0)


def _at_reference_age(core: Core, chloride: Chloride) -> float:
    """A profile shows the mean of D over its life, and the study wants D at its reference age."""
    ageing, apparent = average(chloride.ageing), core.diffusion.value or math.nan
    if math.isnan(core.age):
        return apparent
    return float(apparent * (1 - ageing) * (core.age / chloride.reference_age_years) ** ageing)


def _update(
    name: str,
    unit: str,
    values: Floats,
    cores: list[Core],
    prior: Knowledge,
    is_chosen: bool,
    ledger: Ledger,
) -> Update:
    places = np.array([core.place for core in cores])
    places = places[:, ~np.isnan(places).all(axis=0)]
    placed = ~np.isnan(places).any(axis=1) & (values > 0)
    scale, count = None, None
    if places.shape[1] and placed.any():
        scale = fit_scale(places[placed], np.log(values[placed]))
        count = scale.worth + int((~placed).sum())
        if count < 0.9 * len(values):
            ledger.notes.append(
                f"For {name}, the {len(values)} cores are correlated, and count as {count:.1f}."
            )
    sample = Knowledge.of(values, count)
    if not is_chosen:
        # Another structure's mean says nothing of this one's, but its relative scatter does.
        prior = Knowledge(sample.mean, prior.sd * sample.mean / prior.mean, 0, prior.freedom)
    elif prior.agreement(sample) < 0.01:
        ledger.warnings.append(
            f"The cores' mean {name}, {sample.mean:.3g}, is at odds with the study's "
            f"{prior.mean:.3g}. Check the units, or give --prior-cores 0 to use the cores alone."
        )
    return Update(name, unit, values, prior, sample, prior.updated(sample), scale)


def _change(update: Update, old: Quantity) -> Change:
    posterior = update.posterior
    keys: dict[str, Any] = old.model_dump(exclude_none=True) if isinstance(old, Random) else {}
    # A normal input this wide would often go negative, which the model reads as no corrosion.
    is_normal = keys.get("distribution", "normal") == "normal" and posterior.sd < posterior.mean / 2
    value: dict[str, Any] = {} if is_normal else {"distribution": "lognormal"}
    value |= {"mean": rounded(posterior.mean, 4), "sd": rounded(posterior.sd, 4)}
    value |= {key: keys[key] for key in ("d_m", "independent", "rho0") if key in keys}
    remark = f"fitted; 95% interval of the mean {interval_text(posterior.parameters('')[0])}"
    scale = update.scale.parameter if update.scale else Parameter(None, None, None)
    if scale.value is not None:
        value.pop("independent", None)
        value["d_m"] = rounded(scale.value, 3)
        remark += f", of d_m {interval_text(scale)}"
    elif "d_m" in value:
        value["d_m"] = rounded(min(max(value["d_m"], scale.low or 0), scale.high or math.inf), 3)
        remark += "; d_m is ASSUMED"
    return Change(value, remark)


def _check_unit(surface: float, critical: float, unit: str, mix: Mix, ledger: Ledger) -> None:
    """The table does not say what its contents are a share of, so their size must be plausible."""
    is_low = surface < (0.4 if mix.cement is None else 2) * critical
    problem = (
        f"The cores' surface content of {surface:.3g} was taken to be in {unit}, in which the "
        f"study's critical content is {critical:g}."
    )
    if is_low or surface > 40 * critical or mix.cement is not None:
        others = ["%concrete"] if is_low else ["ppm"] if surface > 100 else ["kg/m3", "%concrete"]
        cement = USUAL_CEMENT[1] if mix.cement is None else {}
        raise unclear(
            ledger,
            f"the table does not give the unit of its chloride. {problem}",
            *(
                (
                    f"it is {other}{f', and {USUAL_CEMENT[0]}' * bool(cement)}",
                    {"chloride_unit": other, **cement},
                )
                for other in others
            ),
            (f"it is {unit}", {"chloride_unit": unit.replace(" of ", "").replace("³", "3")}),
        )
    if unit == OF_CEMENT and not 1.5 * critical < surface < 16 * critical:
        size, other = ("low", "%concrete") if surface < 2 * critical else ("high", "kg/m3")
        ledger.caution(
            f"{problem} That is unusually {size}. If it is in {unit_in(other)}, fit again with "
            f"--chloride-unit {other} and --cement. If not, --chloride-unit %cement confirms it."
        )


def fit_profiles(
    ledger: Ledger,
    options: TableOptions,
    study: StudySource | None = None,
    age: float | None = None,
    prior_cores: float | None = None,
    skin: float = SKIN_MM,
    chloride_unit: str | None = None,
    cement: float | str | None = None,
    density: float | None = None,
) -> Findings:
    base = base_study(study, USUAL_STUDY, "spatial")
    chloride = cast(Structure[Any], base.model).chloride
    if chloride is None:
        raise InputError(f"--study: {base.document.origin} has no [chloride] to update. Add it.")
    mix = Mix(chloride_unit, cement, density)
    read = read_cores(ledger, options, age, mix, (base.document.text, average(chloride.critical)))
    cores = fit_cores(read, average(chloride.initial), skin)
    usable = [core for core in cores if core.surface.determined and core.diffusion.determined]
    if unusable := [
        core.label for core in cores if not (core.surface.determined and core.diffusion.determined)
    ]:
        ledger.warnings.append(
            f"{len(unusable)} core(s), among them {', '.join(unusable[:5])}, fix no surface "
            "content and diffusion, and are left out of the update. "
            + (
                "If they are flat and high, the study is too hopeful."
                if usable
                else "The study keeps its prior."
            )
        )
    if usable and read.is_assumed:
        surface = float(np.mean([core.surface.value or 0 for core in usable]))
        _check_unit(surface, average(chloride.critical), read.unit, mix, ledger)
    parameters: dict[str, Parameter] = {}
    edits: dict[Key, Change] = {}
    updates = []
    surfaces = np.array([core.surface.value for core in usable])
    diffusions = np.array([_at_reference_age(core, chloride) for core in usable])
    scatter, at_median = profiles_speeds.between_structures(usable, diffusions)
    for name, unit, values, typical in (
        ("surface", read.unit, surfaces, surfaces),
        ("diffusion", DIFFUSION_UNIT, diffusions, at_median),
    ):
        key = profiles_speeds.KEYS[name]
        if not usable:
            parameters[f"{name}.mean"] = Parameter(None, None, None, unit, "no profile fixes it")
            continue
        old = getattr(chloride, key)
        prior = _prior(old, PRIOR_CORES if prior_cores is None else prior_cores)
        is_chosen = study is not None or prior_cores is not None
        update = _update(name, unit, typical, usable, prior, is_chosen, ledger)
        updates.append(update)
        for prefix, known in (
            ("", Knowledge.of(values, update.sample.count)),
            ("posterior_", update.posterior),
        ):
            parameters[f"{name}.{prefix}mean"], parameters[f"{name}.{prefix}sd"] = known.parameters(
                unit
            )
        unplaced = Parameter(None, None, None, "m", "the cores have no positions; add x and y")
        parameters[f"{name}.d_m"] = update.scale.parameter if update.scale else unplaced
        edits["chloride", key] = _change(update, old)
    if average(chloride.ageing):
        ledger.notes.append(
            "With the study's ageing, the update is of diffusion at the age of "
            f"{chloride.reference_age_years:g}. Each core's own figure is the mean over its life."
        )
    if study is None and prior_cores is None and usable:
        ledger.notes.append(
            f"The prior is the relative scatter of '{base.name}', and not its means. To update a "
            "study of your own, give --study."
        )
    if study is None:
        ledger.warnings.append(
            f"The cover, the surface's size and the corrosion are still those of '{base.name}'. "
            "Enter your own in the study: the cover matters as much as the chloride."
        )
    profiled = [core for core in cores if core.whole is not None]
    for core in profiled:
        parameters[f"core.{core.label}.surface"] = core.surface
        parameters[f"core.{core.label}.diffusion"] = core.diffusion
    summary = f"{len(usable)} core(s)" + (f", of {len(cores)}" if unusable else "")
    if scatter.value:
        ledger.notes.append("The structures differ, so the posterior is the median structure's.")
    uncertainty = profiles_speeds.mean_errors(
        updates, scatter, len({core.structure for core in usable})
    )
    check = profiles_speeds.check(usable, at_median, ledger)
    caution_if_unknown(scatter, ledger, base.model.uncertainty.deterioration_speed)
    text = fitted_text(base, edits, uncertainty, "profiles", summary, ledger)
    plots = panels(profiled, updates, read.unit)
    return Findings(summary, parameters, len(usable), text, plots, uncertainty, check)
