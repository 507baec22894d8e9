"""The paragraph of methods that a paper needs, with its references."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from pyhydro._version import VERSION
from pyhydro.batch.groups.comparison import GroupComparison
from pyhydro.batch.groups.contrasts import heads_text
from pyhydro.batch.groups.kinds import LEFT_IN_RATIOS, LONGEST
from pyhydro.batch.groups.measures import Measures
from pyhydro.batch.groups.remarks import FAILED, Remark
from pyhydro.common.words import listed
from pyhydro.report.text import figure
from pyhydro.units import Units

_SSSAJ, _WRR = "Soil Sci. Soc. Am. J.", "Water Resour. Res."
_REFERENCES = {
    "Bagarello et al., 2014": f"{_SSSAJ} 78, 1206-1212",
    "Bagarello et al., 2017": "Geoderma 289, 29-35",
    "Durner, 1994": f"{_WRR} 30, 211-223",
    "Haverkamp et al., 1994": f"{_WRR} 30, 2931-2935",
    "Lassabatere et al., 2006": f"{_SSSAJ} 70, 521-532",
    "Nimmo et al., 2009": "Vadose Zone J. 8, 743-749",
    "Nemes et al., 2001": "J. Hydrol. 251, 151-162",
    "Parlange, 1975": "Soil Sci. 119, 124-127",
    "Paule and Mandel, 1982": "J. Res. Natl. Bur. Stand. 87, 377-385",
    "Rahmati et al., 2018": "Earth Syst. Sci. Data 10, 1237-1263",
    "Reynolds and Elrick, 1985": "Soil Sci. 140, 292-302",
    "Reynolds and Elrick, 1990": f"{_SSSAJ} 54, 1233-1241",
    "Šidák, 1967": "J. Am. Stat. Assoc. 62, 626-633",
    "Šimůnek and van Genuchten, 1996": f"{_WRR} 32, 2683-2696",
    "Wooding, 1968": f"{_WRR} 4, 1259-1273",
    "Yilmaz et al., 2010": "Vadose Zone J. 9, 107-116",
    "Zhang, 1997": f"{_SSSAJ} 61, 1024-1030",
}
_CLOSED_FORMS = {
    "zhang": "Zhang, 1997",
    "tensions": "Wooding, 1968",
    "radii": "Wooding, 1968",
    "best-slope": "Lassabatere et al., 2006",
    "best-intercept": "Yilmaz et al., 2010",
    "best-steady": "Bagarello et al., 2014",
    "steady-beerkan": "Bagarello et al., 2017",
    "two-terms": "Haverkamp et al., 1994",
    "nimmo": "Nimmo et al., 2009",
    **dict.fromkeys(("reynolds-elrick", "two-heads", "saturo"), "Reynolds and Elrick, 1990"),
    **dict.fromkeys(("guelph", "guelph-two-heads"), "Reynolds and Elrick, 1985"),
}
_INSTRUMENTS = {"disc": "a tension disc", "ring": "a ring", "several": "several instruments"}
_INSTRUMENTS |= {"borehole": "a borehole", "column": "vertical flow"}
_MOST_LISTED = 4


def methods_of(found: GroupComparison, remarks: Sequence[Remark]) -> list[str]:
    """The paragraph, and then each reference."""
    pairs = zip(found.runs, found.design.places.group, strict=True)
    runs = [run for run, group in pairs if run.units and group >= 0]
    if not runs:
        return []
    sentences = [*_of_runs(found, runs), *_of_fits(runs)]
    if counts := [f"{own.code} in {own.runs.sum()}" for own in remarks if own.code != FAILED]:
        sentences.append(
            f"The checks of the fits warned of {listed(counts)}; those runs were kept."
        )
    text = " ".join([*sentences, *(_of_groups(found, runs) if len(runs) > 1 else ())])
    cited = (f"{key}. {place}." for key, place in sorted(_REFERENCES.items()) if key in text)
    return [text, *cited]


def _of_runs(found: GroupComparison, runs: Sequence[Measures]) -> Iterator[str]:
    kinds = Counter(_instrument(run, found.units) for run in runs)
    described = [
        f"{count} " * (len(kinds) > 1) + f"with {kind}"
        for kind, count in kinds.most_common(_MOST_LISTED)
    ]
    described += ["the others with further settings"] * (len(kinds) > _MOST_LISTED)
    noun = "run" + "s" * (len(runs) > 1) + "," * (len(kinds) > 1)
    yield f"We analysed {len(runs)} {noun} {'; '.join(described)}."
    if others := len(found.runs) - len(runs):
        yield f"A further {others} could not be fitted or had no group."
    if starts := [run.initial_theta for run in runs if run.initial_theta is not None]:
        yield f"The initial water content was {_span(starts)}."


def _span(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(figure(own, 3) for own in (min(values), max(values))))


def _instrument(run: Measures, units: Units) -> str:
    kind, heads = run.apparatus.kind, list(run.heads)
    text = _INSTRUMENTS.get(kind, f"an experiment of the kind {kind!r}")
    sizes = ("of radius", "inserted by", "inside one of radius")
    for words, size in zip(sizes, run.apparatus[1:], strict=True):
        text += f" {words} {heads_text([size], units)}" * bool(size)
    if run.is_falling or not (run.apparatus.radius and heads):
        return text + " under a falling head" * run.is_falling
    return f"{text} at {'heads' if len(heads) > 1 else 'a head'} of {heads_text(heads, units)}"


def _of_fits(runs: Sequence[Measures]) -> Iterator[str]:
    yield (
        f"Each was fitted by inverting Richards' equation (Šimůnek and van Genuchten, 1996) in "
        f"pyhydro {VERSION}."
    )
    estimates = [run for run in runs if run.is_field_estimate]
    if estimates:
        known, *others = {listed(list(run.known)) for run in estimates}
        told = ", given what was known of each site" if others else f", given {known}" * bool(known)
        yield (
            "The estimate was Bayesian, with one or two modes of pores (Durner, 1994) and an error "
            "of the model that was learned from each run. The prior of the curves came from the "
            f"UNSODA (Nemes et al., 2001) and SWIG (Rahmati et al., 2018) databases{told}."
        )
    if plain := len(runs) - len(estimates):
        which = f"Of these runs, {plain}" if estimates else "The runs"
        yield f"{which} were fitted by least squares, without priors."
    if models := sorted({run.model for run in runs} - {"", "van-genuchten"}):
        yield f"The soil model was {listed(models)}."
    if any(run.fluxes for run in runs):
        yield "The flux is the measured rate of inflow over the last third of a stage."
    if any(run.sorptivity for run in runs):
        yield "The sorptivity is that of the fitted curves (Parlange, 1975)."
    forms = {_CLOSED_FORMS[own] for run in runs for own in run.closed_forms if own in _CLOSED_FORMS}
    if forms:
        yield f"K was also found by closed forms ({'; '.join(sorted(forms))})."


def _of_groups(found: GroupComparison, runs: Sequence[Measures]) -> Iterator[str]:
    design, series = found.design, found.series
    if not series:
        return
    of_groups = [series[0].has_value & (design.places.group == own) for own in series[0].means]
    effects = [f"{design.factor} as a fixed effect"] * (len(design.levels) > 1)
    plots = f" in {_span([design.plots_among(own) or 0 for own in of_groups])} plots"
    counts = _span([own.sum() for own in of_groups])
    yield f"Each group had {counts} runs{plots * bool(design.within)}."
    if not any(math.isfinite(own.lower) for one in series for own in one.means.values()):
        yield "Means are geometric. The design has too few replicates for intervals."
        return
    if design.within:
        random = "and its plots as random effects" if design.is_blocked else "as a random effect"
        effects.append(f"{design.within} {random} (Paule and Mandel, 1982)")
    effects.append("a variance between runs for each group, drawn towards that of all")
    freedom = "those of the plots" if design.within else "Satterthwaite's"
    yield (
        f"Means are geometric, and come from a linear model of the logarithms, with "
        f"{listed(effects)}. The degrees of freedom were {freedom}."
    )
    yield (
        "The uncertainty of a single fit was taken as shared by the like runs of a group, so it "
        "stays in the 95% intervals of K and the sorptivity."
    )
    if any(run.is_field_estimate and len(run.heads) == 1 for run in runs):
        yield (
            f"At one head, the lower limit of K allowed for {LONGEST:g} times the usual capillary "
            "length."
        )
    if any(own.has_value.sum() > own.is_measured.sum() for own in series):
        yield "At a head that a run did not apply, its K was read from its fitted curve."
    if len(design.levels) == 1:
        return
    if any(len({min(head, 0) for head in run.heads}) > 1 for run in runs):
        yield f"For runs at several heads, ratios kept {LEFT_IN_RATIOS:.0%} of the shared variance."
    adjusted = f"adjusted for {len(design.levels) - 1} contrasts (Šidák, 1967), but not"
    yield (
        f"A group was said to differ from {design.names[0]} if the interval of their ratio did not "
        f"hold 1. Intervals were {adjusted if len(design.levels) > 2 else 'not adjusted'} "
        "for the number of heads and quantities."
    )
    for header in design.confounded:
        yield f"{design.factor} is confounded with {header}."
