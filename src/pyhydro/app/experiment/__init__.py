"""Editing the sizes, the initial state and the stages of a project."""
