"""The next beam: serve the track, search for a transmitter, or measure the noise floor."""
