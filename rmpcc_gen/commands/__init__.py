"""One module for each command of `rmpcc`. Each imports what is heavy only when it runs."""
