"""The scores of a fit, and the checks behind its warnings."""
