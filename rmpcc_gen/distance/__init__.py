"""Distance networks: sampled from exact geometry, trained, calibrated and stored."""
