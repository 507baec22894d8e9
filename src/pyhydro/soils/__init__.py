"""Soil models, layers and texture classes."""

from pyhydro.soils.base import Soil
from pyhydro.soils.gardner import Gardner
from pyhydro.soils.van_genuchten import VanGenuchten

MODELS: dict[str, type[Soil]] = {model.model: model for model in (VanGenuchten, Gardner)}
