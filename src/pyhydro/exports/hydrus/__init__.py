"""A soil for HYDRUS-1D: in a whole project, or in one that the user has."""
