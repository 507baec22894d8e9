"""Series in the tables of weather stations, loggers and wells."""
