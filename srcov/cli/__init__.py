"""The command line. It reads files and prints results, and has no statistics of its own."""
