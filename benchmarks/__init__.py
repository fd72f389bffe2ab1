"""Speed, memory and steadiness, as ratios measured in one run. Start them with ``./run benchmark``."""
