"""Tests of independence given covariates: regress both sides on them, and flip the signs of what is left."""
