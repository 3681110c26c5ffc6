"""From the problem to a compiled solver in `generated/`."""
