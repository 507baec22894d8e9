"""Every limit of size or count that a user can meet. The manual has the same list.

That of the nodes of a mesh belongs to the core, and is `_core.MAX_NODES`.
"""

MB = 10**6

# Beyond these, input is refused.
FILE_BYTES = 200 * MB
TABLE_BYTES = 50 * MB
TABLE_ROWS = 1_000_000
LINES_OF_ROW = 6
"""Quoted cells may hold line breaks, and spread one row over so many lines."""
UNPACKED_BYTES = 300 * MB
WORKBOOK_CELLS = 20_000_000
NESTING = 50
SHEET_STAGES = 200
SHEET_BREAKS = 100
HYDRUS_COUNT = 10_000_000
STAGE_STEPS = 1_000_000
DENSITY = 1000
SURFACE_POINTS = 500
GROUPS = 60
HYDRUS_MATERIALS = 20
DSSAT_LAYERS = 20
PAGE_LETTERS = 400_000
"""More would not pass the page's socket."""
NAME_LETTERS = 100

# Beyond these, less is done.
SHEET_READINGS = 2000
HYPROP_READINGS = 80
"""They are thinned to so many, since their errors are far from independent."""
HYDRUS_TIMES = 1_000_000
HYDRUS_OBSERVED = 100
COMPARED_HEADS = 6
NODES_TO_HALVE = 5000
"""A run on a larger mesh, halved, would cost too much for an estimate of its error."""
WORKSPACE_FILES = 2000
WORKSPACE_DEPTH = 2
