"""Recordings of samples, in every format that we read."""
