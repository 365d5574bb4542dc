"""What can be proved about indicators and measures, and their exact values."""
