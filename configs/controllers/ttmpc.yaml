# The baseline: the reference is a function of time, with the default's barriers and fault handling.
extends: default
motion: {timed: true}
tunnel: {enabled: false, leash: 1000}
