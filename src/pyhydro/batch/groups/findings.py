"""What a campaign shows and what it cannot, in plain sentences."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pyhydro.batch.groups.comparison import GroupComparison, Series
from pyhydro.batch.groups.contrasts import NAMES, heads_text
from pyhydro.batch.groups.design import Design
from pyhydro.batch.groups.mixed_model import Estimate
from pyhydro.batch.groups.remarks import FAILED, Remark
from pyhydro.common.checks import Floats
from pyhydro.common.words import listed
from pyhydro.report.text import figure

# Groups are alike if the limits of their ratio lie within this factor.
_ALIKE = 2.0
# A second tension lies so many cm from the first, and a mini disk can hold the driest of these.
_SECOND_TENSION, _DRIEST = 4.0, -7.0
# Groups whose initial water contents differ by this have sorptivities that differ by about 8%.
_OTHER_START = 0.05
_LEADS = {
    "alike": "no difference shows ",
    "open": "this design cannot tell whether there is a difference ",
}
_ORDER = ("flux", "sorptivity", "conductivity")


def design_sentence(design: Design, if_proposed: str = "") -> str:
    """Without `if_proposed`, it names the flags that state a design."""
    if len(design.levels) == 1:
        text = "All runs are one group."
        text += " Name a treatment with --compare." * (not design.factor and not if_proposed)
    else:
        text = f"The groups are those of {design.factor}, and the control is {design.levels[0]}."
    if design.is_blocked:
        text += f" The groups are set against each other within each {design.within}."
    elif design.within:
        text += f" The runs of one {design.within} count together as one replicate."
    elif len(design.levels) > 1:
        text += " Each run counts as an independent replicate."
    if design.proposed:
        flags = listed([f"--{name}" for name in design.proposed])
        text += " " + (
            if_proposed or f"This design is a proposal: check it, and state your own with {flags}."
        )
    return text


def findings_of(found: GroupComparison, remarks: Sequence[Remark]) -> list[str]:
    """The warnings that belong to one group, and a sentence for each contrast."""
    uneven = [_of_remark(found.design, own) for own in remarks if own.mostly_in is not None]
    confounded = [
        f"Each group has its own {header}, so a difference may be due to that. Add replicates."
        for header in found.design.confounded
    ]
    contrasts = [_contrast(found, group) for group in range(1, len(found.design.levels))]
    return [*confounded, *uneven, *contrasts]


def caveats_of(found: GroupComparison, remarks: Sequence[Remark]) -> list[str]:
    """What the design leaves open, with the cure."""
    usual = [
        f"{own.runs.sum()} of the {own.runs.size} runs have the warning {own.code}. Read it before "
        "you trust K."
        for own in remarks
        if own.runs.mean() > 0.5 and own.code != FAILED and own.mostly_in is None
    ]
    return [
        *usual,
        *_further_runs(found),
        *_replicates(found),
        *_left_out(found),
        *_unequal_runs(found),
    ]


def verdict_of(ratio: Estimate) -> str:
    if ratio.lower > 0 or ratio.upper < 0:
        return "higher" if ratio.value > 0 else "lower"
    return "alike" if -ratio.lower < math.log(_ALIKE) > ratio.upper else "open"


def _contrast(found: GroupComparison, group: int) -> str:
    names, clauses = found.design.names, defaultdict[str, list[str]](list)
    for quantity in _ORDER:
        every = [own for own in found.series if own.quantity == quantity]
        by_verdict = defaultdict[str, list[Series]](list)
        for series in (own for own in every if group in own.ratios):
            by_verdict[verdict_of(series.ratios[group])].append(series)
        for verdict, own in by_verdict.items():
            name = "the " * (quantity != "conductivity") + NAMES[quantity]
            name += f" at {heads_text([s.head for s in own], found.units)}" * (len(every) > 1)
            clauses[verdict].append(_clause(name, verdict, [s.ratios[group] for s in own]))
    parts = [listed(clauses["higher"] + clauses["lower"])]
    parts += [words + listed(clauses[key], "or") for key, words in _LEADS.items() if clauses[key]]
    text = "; ".join(filter(None, parts)) or "nothing can be compared, for want of fitted runs"
    return f"In {names[group]} against {names[0]}, {text}."


def _clause(name: str, verdict: str, ratios: Sequence[Estimate]) -> str:
    """Of several heads it gives the widest limits."""
    logs = np.array([own[:3] for own in ratios])
    factors, has_limits = np.exp(-logs if verdict == "lower" else logs), np.isfinite(logs).all()
    if verdict in _LEADS:
        return f"in {name}" + (f" (ratio {_span(factors)})" if has_limits else "")
    limits = f" (limits {_span(factors)})" if has_limits else ""
    return f"{name} is {verdict} by a factor of {_span(factors[:, 0])}{limits}"


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(ratio_text(own) for own in (values.min(), values.max())))


def ratio_text(ratio: float) -> str:
    """One near 1 shows on which side it lies."""
    return figure(ratio, 2 + sum(abs(ratio - 1) < near for near in (0.05, 0.005)))


def _of_remark(design: Design, remark: Remark) -> str:
    assert remark.mostly_in is not None
    what = {FAILED: "that failed", "water-repellency": "that show water repellency"}
    text = (
        f"{remark.counts[remark.mostly_in]} of the {sum(remark.counts)} runs "
        f"{what.get(remark.code, f'with the warning {remark.code}')} are in "
        f"{design.names[remark.mostly_in]}"
    )
    is_own = design.places.group == remark.mostly_in
    if plots := design.plots_among(is_own):
        text += f", in {design.plots_among(is_own & remark.runs)} of its {plots} plots"
    consequences = {
        FAILED: " They are left out, so its means may be biased.",
        "water-repellency": " Repellency slows the inflow, so K there is not the pores' own.",
    }
    return f"{text}.{consequences.get(remark.code, '')}"


def _further_runs(found: GroupComparison) -> Iterator[str]:
    """For the wettest head at which the prior leaves K open."""
    for series in (own for own in found.series if own.quantity == "conductivity"):
        estimates = [*series.ratios.values()] or [*series.means.values()]
        is_open = [not own.upper - own.lower < 2 * math.log(_ALIKE) for own in estimates]
        runs = [run for run, own in zip(found.runs, series.is_measured, strict=True) if own]
        if not any(
            wide and own.of_prior > 0.5 for wide, own in zip(is_open, estimates, strict=True)
        ):
            continue
        if 2 * sum(len(run.heads) == 1 and run.apparatus.radius > 0 for run in runs) <= len(runs):
            continue
        head = min(series.head, 0.0)
        other = head - _SECOND_TENSION
        heads = (
            [-6.0, -2.0, 0.0]
            if head == 0
            else sorted([head, other if other >= _DRIEST else head + _SECOND_TENSION])
        )
        yield (
            "More runs at one head would not settle K: they cannot tell flow by gravity from flow "
            f"by capillarity. In each group, add a few runs with a tension disc at "
            f"{heads_text(heads, found.units)}, in that order and on one spot. The other runs then "
            "gain from them."
        )
        return


def _replicates(found: GroupComparison) -> Iterator[str]:
    design, unit = found.design, found.design.within or "run"
    for series in found.series[:1]:
        runs = {g: series.has_value & (design.places.group == g) for g in range(len(design.levels))}
        counts = {design.levels[g]: design.plots_among(own) or own.sum() for g, own in runs.items()}
        if max(counts.values()) == 1:
            yield (
                f"No group has more than one {unit}, so the effect of a group cannot be told from "
                f"that of its {unit}, and there are no intervals. Add replicates."
            )
        elif alone := [level for level, count in counts.items() if count == 1]:
            yield (
                f"There is only one {unit} in {listed(alone)}. Its limits borrow the scatter of "
                "the other groups."
            )
        if empty := [level for level, count in counts.items() if not count]:
            yield f"No run of {listed(empty)} could be fitted."
    for header in design.crossed if design.factor else ():
        yield f"{header} also varies within the groups, and counts as scatter. Compare by it too."


def _left_out(found: GroupComparison) -> Iterator[str]:
    design = found.design
    is_fitted = np.array([run.status == "converged" for run in found.runs])
    reasons = {
        "failed or did not converge": ~is_fitted,
        f"had no {design.factor}": is_fitted & (design.places.group < 0),
    }
    if counts := [f"{_runs(own.sum())} that {why}" for why, own in reasons.items() if own.any()]:
        yield f"The comparison leaves out {listed(counts)}."
    if blank := design.without_plot:
        yield f"{design.within} is empty in {_runs(blank)}. In each group, they count as one plot."


def _unequal_runs(found: GroupComparison) -> Iterator[str]:
    group, levels = found.design.places.group, found.design.levels
    unmeasured = defaultdict[str, list[float]](list)
    for series in (own for own in found.series if own.quantity == "conductivity"):
        if names := [levels[g] for g in series.means if not series.is_measured[group == g].any()]:
            unmeasured[listed(names)].append(series.head)
    for joined, heads in unmeasured.items():
        yield (
            f"No run of {joined} was at {heads_text(heads, found.units)}. There, its K is read "
            "from the fitted curves, and its flux cannot be compared. Use the same heads in all "
            "groups."
        )
    fluxes = [own for own in found.series if own.quantity == "flux"]
    if found.series and not fluxes:
        yield "No flux is compared, since the runs have no final rates of inflow."
    if fluxes:
        has_flux = np.any([own.has_value for own in fluxes], axis=0)
        is_fitted = np.array([run.status == "converged" for run in found.runs])
        if count := int(np.sum(is_fitted & (group >= 0) & ~has_flux)):
            yield (
                f"The flux leaves out {_runs(count)} with another apparatus or head, or with no "
                "inflow at the end."
            )
    starts = np.array([run.initial_theta for run in found.runs], dtype=float)
    of_groups = [starts[(group == g) & np.isfinite(starts)] for g in range(len(levels))]
    means = [own.mean() for own in of_groups if own.size]
    if means and np.ptp(means) > _OTHER_START:
        yield (
            f"The groups began at different water contents ({min(means):.2f} to {max(means):.2f}). "
            "That alone changes the flux and the sorptivity, but not K."
        )
    if any(run.units and not run.is_field_estimate for run in found.runs):
        yield (
            "Some runs were fitted by least squares, whose limits do not allow for the error of "
            "the soil model. K may then seem to differ where it does not. Fit them with --priors."
        )


def _runs(count: int) -> str:
    return f"{count} run{'s' * (int(count) != 1)}"
