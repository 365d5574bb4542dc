"""The planner, one module an algorithm, and the counting primitives that they share."""
