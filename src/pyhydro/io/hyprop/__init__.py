"""The exports of METER's HYPROP, an apparatus for the evaporation method."""
