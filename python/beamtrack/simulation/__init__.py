"""A simulated transmitter, channel and array, and the baselines that the tracker is compared with."""
