"""Step 2: which column holds what. Roles are chosen among candidates, and companions tied to their columns."""
