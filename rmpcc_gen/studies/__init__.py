"""Many runs at once: the paper's experiments, and the stress test."""
