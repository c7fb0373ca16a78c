"""How observations scatter about the model, and the posterior that follows."""
