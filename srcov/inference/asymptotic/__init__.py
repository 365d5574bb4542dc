"""The limit laws of statistics under independence, and the diagnostics that say when they are reliable."""
