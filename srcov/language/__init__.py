"""What a researcher declares: indicators, measures and the catalogue. Nothing here sees data."""
