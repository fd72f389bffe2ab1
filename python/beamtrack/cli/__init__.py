"""The ``beamtrack`` command. `parser` imports nothing heavy; each command's module is imported when it runs."""
