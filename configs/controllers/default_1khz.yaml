# The default tuning at 1 kHz. Only the first stage is shorter, so the horizon and the solver are the same.
extends: default
period: 0.001
escape: {tries: 8}
