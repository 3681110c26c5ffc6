"""Time the controller, and the alternatives to it: `rmpcc benchmark`."""

import sys

from rmpcc_gen.cli import main

if __name__ == "__main__":
    main(["benchmark", *sys.argv[1:]])
