"""Every figure of accuracy, with its scatter: over SNR, array, speed and measured recording."""
