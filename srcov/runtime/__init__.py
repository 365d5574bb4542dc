"""Running work: threads, clusters, progress and the limits of the machine."""
