"""`python -m qpm` is the `qpm` command."""

from qpm.cli import main

if __name__ == "__main__":
    main()
