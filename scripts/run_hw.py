"""Run a scenario on a Franka Panda or FR3: `rmpcc run`."""

import sys

from rmpcc_gen.cli import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
