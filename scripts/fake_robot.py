"""Serve a simulated Franka on 127.0.0.1: `rmpcc fake-robot`."""

import sys

from rmpcc_gen.cli import main

if __name__ == "__main__":
    main(["fake-robot", *sys.argv[1:]])
