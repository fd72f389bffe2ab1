"""Direction finding in the field: poses, the log of transmissions, positions, and other programs' formats."""
