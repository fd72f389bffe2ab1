"""Direction finding in the field: poses, transmissions, positions, and other programs' formats."""
