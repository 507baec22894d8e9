"""Soil models, layers, texture classes and pedotransfer."""

from pyhydro.soils import musiake_herath
from pyhydro.soils.base import Soil
from pyhydro.soils.brooks_corey import BrooksCorey, Soto
from pyhydro.soils.gardner import Gardner
from pyhydro.soils.haverkamp import Haverkamp
from pyhydro.soils.kosugi import Kosugi
from pyhydro.soils.van_genuchten import Durner, VanGenuchten, VanGenuchtenAirEntry

_ALL: list[type[Soil]] = [
    VanGenuchten,
    VanGenuchtenAirEntry,
    Durner,
    BrooksCorey,
    Soto,
    Gardner,
    Kosugi,
    Haverkamp,
    musiake_herath.MusiakeHerath1,
    musiake_herath.MusiakeHerath2,
    musiake_herath.MusiakeHerath3,
    musiake_herath.MusiakeHerath4,
]
MODELS = {model.model: model for model in _ALL}
