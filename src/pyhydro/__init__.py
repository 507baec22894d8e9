from pyhydro.errors import *
from pyhydro.experiments.disc import Disc
from pyhydro.experiments.observations import *
from pyhydro.experiments.simulation import simulate
from pyhydro.soils import *
from pyhydro.soils.ground import Layer, KsField
