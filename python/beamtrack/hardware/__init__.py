"""Front ends: things that take a beam and return a slot."""
