"""Turn a declaration into a formula: labelled trees for `corner_tree`, and graphs for `contraction`."""
