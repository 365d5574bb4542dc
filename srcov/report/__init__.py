"""The report of `check`, which joins what the proofs and the planner say about a measure."""
