"""Closed-form analyses of infiltration and evaporation. They need neither the solver nor a fit."""
