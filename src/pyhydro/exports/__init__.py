"""A fitted soil in the files of other models."""
