"""Tables of numbers: codebooks, patterns, positions, rays, sweeps and trajectories."""
