"""From bytes to cells to a table. Nothing here knows a model."""
