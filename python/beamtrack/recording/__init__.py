"""Files: recordings, calibrations, codebooks, pilots and trajectories."""
