"""Extensions of numba that the loops share: lazy cached compilation, wide integers and vector lanes."""
