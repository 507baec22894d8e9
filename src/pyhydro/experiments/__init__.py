"""Experiments: small descriptions that hand the one solver a mesh, stages and gauges."""
