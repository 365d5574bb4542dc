"""One kernel for many short samples of two columns: an x against 32 ys at once, side by side in vector lanes."""
