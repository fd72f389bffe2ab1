"""Front ends for real devices, and the remote array."""
