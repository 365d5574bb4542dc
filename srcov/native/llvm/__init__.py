"""All that needs numba: compiling a loop, and the LLVM instructions of each primitive."""
