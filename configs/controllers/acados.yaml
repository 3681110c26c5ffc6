# The default's problem and guard, solved by acados alone: its own real-time iteration and HPIPM, through its public
# interface, with the networks called through L4CasADi and libtorch. docs/method.md compares the two.
extends: default
solver: acados
embedding: libtorch
