"""Estimating soil parameters from readings."""
