"""Each mechanism of the default filter, and the constants that switch it off."""

MECHANISMS: dict[str, dict[str, object]] = {
    "passing": {"PASSING": 0.0},
    "moving-births": {"MOVING_AT_BIRTH": 0.0},
    "least-step": {"LEAST_STEP_DEG": 0.0},
    "fading-rates": {"FADING_RATE_STEP": 0.0},
    "leak": {"LEAK": 0.0, "SIDELOBE_ERROR": 0.0},
    "tails": {"TAIL_DOF": 1e4},
    "slow-multipath": {"ALLAN_FACTOR": 0.0},
    "reflections": {"MARGIN": 0.0},
    "sidelobe-check": {"MOST_SIDELOBE_ODDS": 1e9},
    "sidelobe-evidence": {"SIDELOBE_EVIDENCE": 1.0},
    "scintillation": {"SCATTER_JUMP": 1e-9, "SCINTILLATIONS": (1e-6, 2e-6)},
    "sweeps": {"UNKNOWN_REGRET": 0.0},
    "backups": {"FINDING_SLOTS": 0.0},
    "lasting-reward": {"LASTING_REWARD": 0.0},
}
