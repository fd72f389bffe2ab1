"""Compiled arithmetic that knows nothing of antennas."""
