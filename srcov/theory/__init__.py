"""What can be proved of a measure: its symmetries, its degeneracy, and certificates of its consistency."""
