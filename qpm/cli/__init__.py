"""The `qpm` command: arguments in, messages out."""

from qpm.cli.entry import main

__all__ = ["main"]
