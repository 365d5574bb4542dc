"""From a measure and a sample to a number. Each folder holds one family of estimators, and `planning` chooses."""
