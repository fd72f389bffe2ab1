"""From samples or a reading of power to energies in units of the noise, and how far to believe them."""
