"""Finding optima without start values."""
