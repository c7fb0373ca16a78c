"""The browser app: a thin layer on the API. `serving.serve` starts it."""
