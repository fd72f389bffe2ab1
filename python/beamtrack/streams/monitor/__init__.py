"""The band monitor: a wide stream is cut into channels, and each transmission gets a bearing."""
