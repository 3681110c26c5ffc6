"""One file a cost. Each has `residual(stage)`; the stage cost is the sum of their squares, times the stage's length."""
