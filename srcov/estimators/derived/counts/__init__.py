"""Count the shapes that `derived` finds, on the data: trees, cycles, double stars and graphs."""
