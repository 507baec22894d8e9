"""Soil hydraulic properties from infiltration experiments, by inverting Richards' equation.

Lengths are in cm and times in seconds. Pressure head is negative under tension, and depth is
positive downward.
"""

import lazy_loader

from pyhydro import migrations
from pyhydro._version import VERSION

__version__ = VERSION

# __init__.pyi lists the public names. Each is imported on first use, so that `pyhydro --help` does
# not wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

migrations.install()
