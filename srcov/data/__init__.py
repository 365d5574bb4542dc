"""Arrays, lists and frames in; one validated table of ranks out."""
