"""One phase's clock or shape functions, and the effects of actions, from readings of ρ and θ."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.models.three_phase.keys.physics import Phase
from durafront.simulator.statistics.likelihood import Parameter, positive_parameter

from .equations import EFFECTS, Equations, Readings, law_from
from .moments import LAW, law_of

# Nine parameters a phase cannot all be fixed by most data, so each is held loosely to the
# study's value, with this standard deviation of its logarithm. Speeds are held hardly at all.
SHAPE_PRIOR, SPEED_PRIOR = 1.0, 3.0
# A parameter counts as fixed by the data if the error of its logarithm is below this.
LARGEST_ERROR = 0.5
_TOO_LITTLE = "the readings say too little about it"
_AMPLITUDES = [at for at, (_, key) in enumerate(LAW) if key in ("slope", "intercept")]


@dataclass(frozen=True)
class Effect:
    """An action in one phase: its `values` in the order of `EFFECTS`, and which of them to fit."""

    values: tuple[float, ...]
    fitted: tuple[str, ...]


@dataclass(frozen=True)
class PhaseFit:
    """`parameters` is by the dotted key below the phase. `misfit` is lower for a better fit.

    `effects` has, for each action, those of `EFFECTS` that were fitted. `clock_error` is the
    standard deviation of the logarithm of the phase's speed, where the readings fix that.
    """

    phase: Phase
    parameters: dict[str, Parameter]
    effects: list[dict[str, Parameter]]
    speed: float
    clock_error: float | None
    misfit: float
    settled: bool
    equations: Equations
    unknowns: Floats
    half_widths: Floats

    def tuned(self, action: int) -> dict[str, float]:
        """The action's fitted effects as they came out, whether or not each alone is fixed."""
        own = self.unknowns[len(LAW) + 1 :].reshape(-1, len(EFFECTS))[action].tolist()
        found = dict(zip(EFFECTS, own, strict=True))
        return {
            x: found[x] if x.endswith("m2") else math.exp(found[x]) for x in self.effects[action]
        }

    @property
    def k(self) -> Floats:
        return np.exp(self.unknowns[len(LAW) + 1 :: len(EFFECTS)])


def _parameter(log: float, half_width: float, settled: bool, unit: str = "") -> Parameter:
    if not settled:
        return Parameter(None, None, None, unit, "the model does not follow these readings")
    if half_width > 1.96 * LARGEST_ERROR:
        return Parameter(None, None, None, unit, _TOO_LITTLE)
    return Parameter(math.exp(log), math.exp(log - half_width), math.exp(log + half_width), unit)


def _position(value: float, half_width: float, reach: float, settled: bool) -> Parameter:
    """A place on the bell, or a shift of it, which is judged against the bell's width."""
    found = _parameter(0, half_width / reach, settled)
    return Parameter(value, value - half_width, value + half_width) if found.determined else found


def fit_phase(
    data: Readings,
    phase: Phase,
    rho_is_cause: bool,
    step: float,
    effects: Sequence[Effect],
    shapes: bool,
    wider: "PhaseFit | None" = None,
) -> PhaseFit:
    """Fit the clock, or else the `shapes` at the study's clock, and the `effects` of actions.

    Without untreated readings, the clock cannot be told from k, and stays as it is. No interval is
    narrower than that of the `wider` fit.
    """
    equations, law = Equations(data, phase, rho_is_cause, step), law_of(phase)
    size, has_untreated = len(LAW), (data.continues & ~data.treated.any(axis=1)).any()
    reach = math.sqrt(phase.cause.width)
    given = [
        (name, value, name in item.fitted)
        for item in effects
        for name, value in zip(EFFECTS, item.values, strict=True)
    ]
    start = np.array(
        [
            law[0],
            *np.log(np.maximum(law[1:], 1e-300)),
            0,
            *(value if name.endswith("m2") else math.log(value) for name, value, _ in given),
        ]
    )
    prior = np.array(
        [
            *np.zeros(size),
            SPEED_PRIOR * has_untreated,
            *(
                is_free * (2 * reach if name == "cause.m2" else SPEED_PRIOR)
                for name, _, is_free in given
            ),
        ]
    )
    unknowns, half_widths, settled = equations.solve(start, prior)
    speed, keys, parameters = math.exp(unknowns[size]), phase.model_dump(), {}
    clock_width = max(half_widths[size], wider.half_widths[size] if wider else 0)
    clock = _parameter(math.log(phase.years_per_unit / speed), clock_width, settled, "years")
    if shapes:
        start = unknowns.copy()
        start[_AMPLITUDES] += start[size]
        start[size] = prior[size] = 0
        prior[:size] = SHAPE_PRIOR * np.append(reach, law[1:] > 0)
        unknowns, half_widths, settled = equations.solve(start, prior)
    half_widths[size] = clock_width
    half_widths = np.maximum(half_widths, wider.half_widths if wider else 0)

    def estimate(at: int, is_position: bool) -> Parameter:
        value, half_width = float(unknowns[at]), float(half_widths[at])
        return (
            _position(value, half_width, reach, settled)
            if is_position
            else _parameter(value, half_width, settled)
        )

    for at in np.flatnonzero(prior[:size]):
        part, key = LAW[at]
        keys[part][key] = value = float(law_from(unknowns)[at])
        found = estimate(int(at), at == 0)
        if at in _AMPLITUDES and found.determined:
            # A term of a sum can be nearly 0 with little effect, which its logarithm hides.
            low = value * (1 - float(half_widths[at]))
            found = positive_parameter(value, low, found.high, doubt=_TOO_LITTLE)
        parameters[f"{part}.{key}"] = found
    if has_untreated and not shapes:
        keys["years_per_unit"] = min(max(phase.years_per_unit / speed, 0.001), 1000)
        parameters["years_per_unit"] = clock
    means, variances = equations.moments(unknowns)
    squares = (data.values[equations.seen] - means) ** 2 / variances
    return PhaseFit(
        Phase.model_validate(keys),
        parameters,
        [
            {
                name: estimate(
                    size + 1 + len(EFFECTS) * at + EFFECTS.index(name), name == "cause.m2"
                )
                for name in item.fitted
            }
            for at, item in enumerate(effects)
        ],
        speed,
        float(clock_width) / 1.96
        if has_untreated and (clock.determined or (shapes and settled))
        else None,
        float(np.mean(np.log(variances) + 5 * np.log1p(squares / 4))),
        settled,
        equations,
        unknowns,
        half_widths,
    )
