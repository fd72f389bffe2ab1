"""Several transmitters on a digital array. docs/algorithm.md has the equations."""
