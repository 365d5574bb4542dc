"""The steps of the search for a counterexample, which `witnesses` puts together."""
