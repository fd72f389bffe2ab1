"""Arrays, their beams, calibrations and codebooks. These need only NumPy and SciPy."""
