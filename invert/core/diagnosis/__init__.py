"""What a finished fit does and does not determine, in plain words."""
