"""Work as it is kept on disk."""
