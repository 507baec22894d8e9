"""All the speed figures, from one run. Leave the machine idle meanwhile.

python bench/run.py [PICTURE]
"""

import sys
from pathlib import Path

import costs
import geometries
import hard_runs
import peers
import seasons
from timing import cpu_seconds, yardstick

if __name__ == "__main__":
    print(f"The yardstick, a stand-in for SWMS_2D, takes {cpu_seconds(yardstick):.3f} s here.\n")
    peers.compare(Path(sys.argv[1] if len(sys.argv) > 1 else "error-against-time.png"))
    for part in (geometries.runs, geometries.fits, seasons.main, *hard_runs.PARTS, *costs.PARTS):
        part()
