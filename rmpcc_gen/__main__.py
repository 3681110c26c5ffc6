"""`python -m rmpcc_gen` is `rmpcc`."""

from rmpcc_gen.cli import main

if __name__ == "__main__":
    main()
