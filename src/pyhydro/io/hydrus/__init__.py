"""The folder of a HYDRUS-1D project, after the tables of chapter 12 of its manual."""
