# The paper's own baseline: `paper` with a reference that is a function of time.
extends: paper
motion: {timed: true}
