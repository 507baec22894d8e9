"""Studies built on runs and fits."""
