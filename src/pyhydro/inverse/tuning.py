"""The constants of the search, with their reasons. bench/ablation.py shows what each path adds.

Distances are in search coordinates. Most of those are natural logarithms, so a distance of 0.1 is a
change of about 10%, and one of 1 a factor of 2.7.
"""

from __future__ import annotations

# When two values of the objective differ

SIGNIFICANT_GAIN = 0.1
"""As a fraction of what one reading adds to the objective. It takes about four whole readings to
reach the edge of even a classical interval, so less than this cannot change a conclusion."""
LEAST_FREEDOM = 10
"""With fewer degrees of freedom than this, one reading's part would be most of the objective."""

# Stopping tolerances, as relative gains

DRAFT_TOLERANCE = 1e-3
"""The error of a draft grid is larger than this, so more iterations on it would be wasted."""
TOLERANCE = 1e-5
"""Below this, the kinks that saturating nodes leave in the objective decide the steps."""
EXACT_TOLERANCE = 1e-7
"""For laboratory points, which have no such kinks, and for the close minima of a mesh study."""

# Gauss-Newton steps with correctors (optimizers/levenberg_marquardt.py)

LONGEST_STEP = 1.0
"""A frozen grid suits soils up to about this far from the one that it was planned for."""
SHORTEST_STEP = 0.05
"""Shorter steps do not leave the valley, so trust-region iterations do as well."""
CORRECTOR_STEPS = 3
"""Across a valley the objective is nearly quadratic, so a few steps reach its bottom. Without these
steps, a fit takes up to six times as long."""
FLAT_VALLEY = 0.1
"""A valley is flat where a whole step gains less than this fraction of a significant gain."""
POOR_AGREEMENT, GOOD_AGREEMENT = 0.25, 0.6
"""Of the actual gain with the predicted one: the usual limits at which a trust region shrinks or
grows (Nocedal and Wright, 2006, algorithm 4.1), with the second lowered for curved valleys."""
TRUST_REGION_ITERATIONS = 8
"""After this many, long steps are tried again, since the valley may have straightened."""

# The test for a stall (optimizers/stalls.py)

STALL_STEP = 0.01
"""If the minimum is predicted within 1% of where the descent ended, it has arrived."""
STALL_TRIALS = (1.0, 0.25, 0.0625)
"""Fractions of the predicted step. They get shorter until the flow can be solved."""

# Screening of starts (starts/screening.py)

SCREENED_TEXTURES = 3
"""Texture classes from which a descent starts. Without them, 5 of 141 fits miss the minimum."""
RESCALINGS = 8
"""At most so often is a start scaled to the inflow of a pour."""
LARGEST_RESCALING = 7.0
"""Of ks at once: a factor of 1,000, which is the range of the texture classes."""

# Multistart (search/multistart.py)

DRAFT_DENSITY = 0.5
"""Of the grid on which starts are compared. It errs by a few percent, at an eighth of the cost."""
HELD_TEXTURES = ("sandy clay", "loam", "loamy sand")
"""Their n, of 1.2, 1.6 and 2.3, span that of most soils. Without them, 1 of 141 fits is worse."""
LEAST_SCATTER = 0.3
"""Of the squared misfit. With less in the differences between neighbours, it is systematic."""
MOST_OF_SCATTER, DOUBT_OF_SCATTER = 1.4, 2.5
"""No further start is tried if the squared misfit is below the first factor on the scatter between
neighbours. The second, over the root of the number of readings, is the error of that scatter."""
DUPLICATE_DISTANCE = 0.2
"""A descent that comes this close to the path of an earlier one would end where that did.
Without this test, a fit takes up to twice as long."""
DISTINCT_DISTANCE = 0.3
"""Minima that are closer than this are one, seen through the error of the grid."""

# Continuation along the least-constrained direction (search/continuation.py)

CONTINUATION_STEP = 0.5
"""One corrector step returns to the valley after a step of this length."""
CONTINUATION_STEPS = 10
"""Together they cover a factor of 150, which is most of any parameter's range."""
VALLEY_GRID_ERROR = 0.3
"""Valleys are followed on the first pair of coarse grids whose squared error is below this
fraction of the objective, or on the last. Error control could make far soils costly."""
HIGHEST_BARRIER = 10.0
"""The search for a second minimum ends where the objective is this many times that of the first.
Without that search, 3 of 60 fits of exact readings miss the right minimum."""
READINGS_IN_BARRIER = 7
"""Of a scattered misfit, so many readings count towards a barrier. The lower one is then a rise of
14 readings, or nearly four times the edge of a 95% interval."""
OF_ROUGH_ERROR = 0.45
"""In the valleys of ponded rings, the next pair of grids has this part of a rough pair's error."""
MOST_GRID_RISE = 8.0
"""The most that the grid's error adds to the 95% limit of the likelihood. Readings that call for
more are so exact that the fit has moved to a finer grid."""
FLAT_BARRIER = 3.0
"""A flat valley has ended where the objective is this many times the lowest. Without its survey,
the fit of a ponded ring takes up to 15 times as long."""
FLAT_TIE = 1.5
"""In what one reading adds. From soil to soil, a grid's error changes the objective as much."""

# Descents that learn the errors (search/descent.py)

ITERATIONS_PER_TURN = 3
"""Between two updates of a discrepancy. More would be spent on errors that are about to change."""
TURNS = 7
"""Of descending and learning. In the last, the errors are held and the descent goes to its end."""
SETTLED = 0.3
"""New errors that promise a smaller gain than this leave the minimum where it is. A gain of 1 is a
move of one standard error."""
FIRST_DAMPING = 10.0
"""In a season. A first step of 0.3 in a coordinate must gain about one."""
RUGGED_GAIN = 1.0
"""A season's descent ends where a step promises less: a move of one standard error."""

# Defect correction (search/polish.py) and the finer grid (search/pipeline.py)

COARSE_LEVELS = (2, 3, 4)
"""The pairs of grids for descents and valleys. The first errs by about 1%."""
ROUNDS = 5
"""Most fits need one, and this only ends a cycle."""
SAME_DEFECT = 0.5
"""The difference between two grids changes over this distance by much less than a discrepancy."""
IDLE_GAIN = 0.7
"""In what one reading adds. A smaller gain from a long move may well be the error of the grids."""
SAME_MINIMUM = 0.1
"""A move of less than this is no long one."""
EFFORT = 0.04
"""The share of a simulation's work that error control may spend on each of a fit's several runs."""
FINER_DENSITY = 2.2
"""Of the grids to which a fit moves if their error matters: the step from standard to fine. Without
it, 13 of 60 fits of exact readings are worse."""
FINER_FOR_PROBES = 1.6
"""In two dimensions, where the step to fine would cost several times the rest of a fit."""
DEAREST_TO_REFINE = 2e7
"""The cost of a run, about 100 ms, up to which a fit moves on. A finer one costs twenty of them."""

# When the error of the grid matters (search/best_fit.py)

EXACT_READINGS = 0.1
"""The squared error of the grid, over the objective, above which it may be most of that misfit. Its
estimate can be a third of the truth."""
GRID_ERROR_FRACTION = 0.5
"""Of a parameter's standard error. A smaller shift widens its interval by less than 10%."""
NOTICEABLE_SHIFT, SERIOUS_SHIFT = 0.003, 0.05
"""A shift of a parameter by over 0.3% calls for a finer grid, and one by over 5% for a warning."""

# The field estimate (field/estimate.py)

GOOD_START = 3.0
"""A start whose objective is below this for each term is within a few errors of the readings."""
BETTER_MODEL, CLEARLY_BETTER_MODEL = 2.0, 10.0
"""Differences in deviance: "positive" and "very strong" evidence (Kass and Raftery, 1995)."""
OFF_CENTRE = 0.2
"""In ln K at an applied head. Within this, the likeliest soil is as good as the mean."""
