"""Cores and their Bayesian update, as they are plotted."""

import numpy as np
from scipy.special import ndtr

from durafront.problems.fits.panels import Panel, Trace
from durafront.simulator.statistics.likelihood import INTERVAL_FALL

from .cores import Core
from .study import Update

_MOST_CORES_DRAWN = 8


def _profile_panel(cores: list[Core], unit: str) -> Panel:
    traces = []
    for colour, core in enumerate(cores[:_MOST_CORES_DRAWN]):
        assert core.whole is not None
        depths, contents = core.whole.depth_mm, core.whole.chloride
        used = depths >= core.skin_mm
        traces.append(Trace("points", depths[used], contents[used], core.label[-30:], colour))
        traces.append(Trace("hollow", depths[~used], contents[~used], "", colour))
        if core.surface.value is not None and core.diffusion.value is not None:
            grid = np.linspace(0, depths.max(), 100)
            curve = core.whole.curve(core.surface.value, core.diffusion.value, grid)
            traces.append(Trace("line", grid, curve, "", colour))
    some = (
        f"first {_MOST_CORES_DRAWN} of {len(cores)} cores"
        if len(cores) > _MOST_CORES_DRAWN
        else "cores"
    )
    title = f"Fits to the {some} (hollow: not used)"
    return Panel(title, "Depth (mm)", f"Chloride ({unit})" if unit else "Chloride", traces)


def _update_panel(update: Update) -> Panel:
    values, posterior = np.sort(update.values), update.posterior
    grid = np.linspace(0, 1.05 * max(values[-1], posterior.mean + 3 * posterior.sd), 300)
    traces = [Trace("points", values, (np.arange(len(values)) + 0.5) / len(values), "Cores")]
    for known, label in ((update.prior, "Prior"), (posterior, "Posterior")):
        shares = ndtr((grid - known.mean) / max(known.sd, 1e-6 * known.mean, 1e-300))
        is_prior = known is update.prior
        traces.append(
            Trace("dashed" if is_prior else "line", grid, shares, label, 2 if is_prior else 1)
        )
    name = {"surface": "Surface chloride", "diffusion": "Diffusion coefficient"}[update.name]
    axis = f"{name} ({update.unit})".removesuffix(" ()")
    return Panel(f"{name}, updated", axis, "Share below", traces)


def _scale_panel(updates: list[Update]) -> list[Panel]:
    traces = [
        Trace(
            "line",
            item.scale.scales,
            np.minimum(item.scale.falls, 12),
            item.name.capitalize(),
            colour,
        )
        for colour, item in enumerate(updates)
        if item.scale and len(item.scale.scales)
    ]
    if not traces:
        return []
    limit = Trace("dashed", traces[0].x, np.full(len(traces[0].x), INTERVAL_FALL), "95% limit", 2)
    y_label = "Fall of the log-likelihood (to 12)"
    return [Panel("Fluctuation scale", "d (m)", y_label, [*traces, limit], log_x=True)]


def panels(profiled: list[Core], updates: list[Update], unit: str) -> list[Panel]:
    profiles = [_profile_panel(profiled, unit)] if profiled else []
    return [*profiles, *map(_update_panel, updates), *_scale_panel(updates)]
