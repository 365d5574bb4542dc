"""The kernel on tuples of rows, as the definition says. It serves any measure."""
