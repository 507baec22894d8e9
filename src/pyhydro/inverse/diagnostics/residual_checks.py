"""The part of the checklist that looks at what the fit leaves unexplained."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pyhydro.common.checks import Floats
from pyhydro.errors import FitWarning
from pyhydro.inverse.diagnostics.seasons import at_depth, poor_season
from pyhydro.inverse.error_model.noise import Noise, column_space
from pyhydro.inverse.error_model.sensors import is_sensor
from pyhydro.inverse.objective.sum_of_squares import Objective, ReadingSet
from pyhydro.inverse.search.best_fit import BestFit
from pyhydro.observations.readings import Cumulative, Points, Readings
from pyhydro.units import TIME, Units

# A misfit above this fraction of the readings' range is more than reading error. Laboratory points
# scatter more, and are allowed twice as much.
_POOR_FIT = 0.05
_POOR_THETA = 0.03

# Neighbouring residuals are alike beyond chance above this many standard errors: one time in 1,000.
_BEYOND_CHANCE = 3.1
# Fractions of the range: below the first a pattern does not matter, and below the second it may be
# the error that accumulates along any cumulative curve.
_TRIVIAL, _ORDINARY_DRIFT = 1e-3, 7e-3

_EARLY_READINGS = 8

# The residual jumps if it changes by this fraction of the range from one reading to the next, and
# by this many times the usual change, both in the whole set and among so many neighbours on each
# side.
_JUMP_FRACTION, _JUMP, _NEIGHBOURS = 0.01, 10.0, 5


def misfits(best_fit: BestFit) -> Iterator[FitWarning]:
    objective, has_flow = best_fit.objective, best_fit.forward.has_flow
    differences = objective.misfit(best_fit.prediction.values)
    grid_errors = best_fit.compared_errors
    columns = np.hstack(
        [objective.responses(best_fit.profile, best_fit.prediction), objective.jumps]
    )
    for index, part in enumerate(objective.sets):
        item, misfit = part.readings, differences[part.rows]
        is_season = _is_of_season(best_fit, item)
        if is_season:
            observed = objective.observed[part.rows]
            yield from poor_season(item, observed, observed + misfit)
        size, span = _rms(misfit), _span(objective, part)
        noise = best_fit.uncertainty.noises[index] if best_fit.uncertainty else None
        # The other sets may pull a fit off this one's best, by no fault of the model.
        basis = column_space(columns[part.rows])
        rest = misfit - basis @ (basis.T @ misfit)
        patterned = (
            noise is not None
            and _rms(rest) > max(_TRIVIAL * span, 3 * _rms(grid_errors[part.rows]))
            and _has_pattern(part, rest, noise, span)
        )
        if _starts_with_a_jump(best_fit, part, misfit, span):
            yield FitWarning(
                "contact-sand",
                "The first readings jump, as when contact sand fills. Give --contact-sand with its "
                "thickness, or offsets = [0] in a project file, to fit that water apart.",
            )
        at = at_depth(item)
        explained = is_season or (noise is not None and noise.source == "stated")
        if _misses_final_theta(item, size):
            yield FitWarning(
                "poor-fit",
                f"The final water content is missed by {size:.3f}. Let theta_s vary, or check the "
                "initial and final water contents.",
            )
        elif item.quantity == "weight" and explained and size > 3 * _rms(item.errors.sd):
            yield FitWarning(
                "poor-fit",
                f"The weights are missed by up to {np.abs(misfit).max():.2g} g: this soil cannot "
                "deliver the water that evaporated. Try a model with flow in films, such as pdi.",
            )
        elif misfit.size > 2 and size > _POOR_FIT * (2 - has_flow) * span > 0 and not explained:
            cure = (
                "Check the units, the sizes, the signs of heads, the fixed values, and that "
                "volumes are cumulative."
                if has_flow
                else "Check the points and the fixed values, or try another model."
            )
            yield FitWarning(
                "poor-fit",
                f"The {item.quantity} readings{at} are missed by {size / span:.0%} of their "
                f"range. {cure}",
            )
        elif patterned and span:
            sand = ", or contact sand" * best_fit.forward.setup.runs[item.run].may_have_contact_sand
            cure = (
                f"Try another soil model or layers{sand}, or free a fixed parameter."
                if has_flow
                else "Try another model, or free a fixed parameter."
            )
            yield FitWarning(
                "residual-structure",
                f"The residuals of the {item.quantity} readings{at} follow a pattern, of "
                f"{size / span:.1%} of their range, so the model lacks something and the "
                f"parameters may be biased. {cure}",
            )


def _span(objective: Objective, part: ReadingSet) -> float:
    """The range of the measured readings. For rates, that is from zero."""
    observed = objective.observed[part.rows]
    return float(np.abs(observed).max() if part.readings.is_rate else np.ptp(observed))


def _misses_final_theta(item: Readings, size: float) -> bool:
    return item.quantity == "final-theta" and size > max(_POOR_THETA, 3 * _rms(item.errors.sd))


def _is_of_season(best_fit: BestFit, item: Readings) -> bool:
    return is_sensor(item) and best_fit.forward.setup.runs[item.run].is_season


def relative_misfits(objective: Objective, recorded: Floats) -> dict[Readings, float]:
    """The RMS residual of each set of three readings or more, over its range. `recorded` holds the
    fitted readings, with their offsets and early uptake."""
    differences, found = objective.observed - objective.compared(recorded), {}
    for part in objective.sets:
        if part.rows.size > 2 and (span := _span(objective, part)):
            found[part.readings] = _rms(differences[part.rows]) / span
    return found


def gross_misfits(best_fit: BestFit, recorded: Floats) -> Iterator[FitWarning]:
    """For a field estimate: residuals that no real soil explains."""
    objective, fractions = best_fit.objective, relative_misfits(best_fit.objective, recorded)
    differences = objective.observed - objective.compared(recorded)
    for part in objective.sets:
        item, size = part.readings, _rms(differences[part.rows])
        label = f"Run {item.run + 1}: " * (len(best_fit.forward.setup.runs) > 1)
        if _is_of_season(best_fit, item):
            yield from poor_season(item, objective.observed[part.rows], recorded[part.rows])
        elif _misses_final_theta(item, size):
            yield FitWarning(
                "poor-fit",
                f"{label}The final water content is missed by {size:.3f}. Check it, the initial "
                "one and the bulk density.",
            )
        elif fractions.get(item, 0.0) > 2 * _POOR_FIT:
            yield FitWarning(
                "poor-fit",
                f"{label}The soil misses the {item.quantity} readings by {fractions[item]:.0%} of "
                "their range, so it may not be this soil. Layers, cracks or water repellency can "
                "do that. Check also the units, the radius, the heads and their order, and that "
                "volumes are cumulative.",
            )


def odd_readings(best_fit: BestFit, units: Units) -> Iterator[FitWarning]:
    """The largest jump in each cumulative set. The first interval is left to contact sand."""
    objective = best_fit.objective
    differences = objective.misfit(best_fit.prediction.values)
    for part in objective.sets:
        item, changes = part.readings, np.diff(differences[part.rows])[1:]
        if not isinstance(item, Cumulative) or changes.size <= 2 * _NEIGHBOURS:
            continue
        at, sizes = int(np.argmax(np.abs(changes))), np.abs(changes)
        near = range(max(at - _NEIGHBOURS, 0), min(at + _NEIGHBOURS + 1, changes.size))
        usual = max(np.median(sizes), np.median(sizes[near]))
        if sizes[at] <= max(_JUMP * usual, _JUMP_FRACTION * np.ptp(objective.observed[part.rows])):
            continue
        # A stray reading has a jump to it, and one back.
        back = [k for k in near if abs(k - at) == 1 and changes[k] / changes[at] < -0.5]
        times = units.express(item.time[item.errors.fitted][1:], TIME)
        problem = (
            f"at {times[max(at, back[0])]:g} {units.time} stands apart from its neighbours. "
            "Correct or remove it."
            if back
            else f"after {times[at]:g} {units.time} jumps, and the rest follow it. If water was "
            "added or lost there, add that time to `offsets` in a project file."
        )
        yield FitWarning("odd-reading", f"The {item.quantity} reading {problem}")


def _starts_with_a_jump(best_fit: BestFit, part: ReadingSet, misfit: Floats, span: float) -> bool:
    """Early infiltration goes as the root of time. Does that line start well above zero?"""
    item = part.readings
    setup = best_fit.forward.setup.runs[item.run]
    if not (isinstance(item, Cumulative) and setup.may_have_contact_sand):
        return False
    time, pieces = item.time[item.errors.fitted], item.pieces[item.errors.fitted]
    early = np.flatnonzero((time > setup.start) & (time <= setup.ends[0]) & (pieces == 0))
    # The sand may still be filling at the first reading.
    early = early[1 : max(_EARLY_READINGS, early.size // 10)]
    if np.unique(time[early]).size < 4:
        return False
    roots, values = (
        np.sqrt(time[early] - setup.start),
        best_fit.objective.observed[part.rows][early],
    )
    (_, jump), covariance = np.polyfit(roots, values, 1, cov=True)
    least = max(4 * math.sqrt(abs(covariance[1, 1])), 0.25 * values[0], 3 * _TRIVIAL * span)
    return bool(jump > least and misfit[early[:3]].max() < 0)


def _has_pattern(part: ReadingSet, misfit: Floats, noise: Noise, span: float) -> bool:
    item = part.readings
    if isinstance(item, Points):
        return _runs_together(misfit[np.argsort(item.head[item.errors.fitted], kind="stable")])
    if _runs_together(noise.candidates[0].whiten(misfit[:, None])[:, 0]):
        return True
    expected = item.errors.accumulating_sd is not None or item.errors.covariance is not None
    if (expected and noise.source == "stated") or not _runs_together(misfit):
        return False
    return not isinstance(item, Cumulative) or _rms(misfit) > _ORDINARY_DRIFT * span


def _runs_together(values: Floats) -> bool:
    """The rank version of von Neumann's test (Bartels, 1982), which outliers do not upset."""
    if values.size < 8:
        return False
    ranks = np.argsort(np.argsort(values)) - (values.size - 1) / 2
    ratio = float(np.sum(np.diff(ranks) ** 2) / (ranks @ ranks))
    return (2 - ratio) / math.sqrt(20 / (5 * values.size + 7)) > _BEYOND_CHANCE


def _rms(values: Floats | None) -> float:
    return 0.0 if values is None else float(np.sqrt(np.mean(values**2)))
