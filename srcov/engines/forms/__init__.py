"""The algorithms for known forms. Each module offers `methods` for a form and a task."""
