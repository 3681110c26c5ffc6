"""What the loop drives: simulated arms and real ones, behind one protocol."""
