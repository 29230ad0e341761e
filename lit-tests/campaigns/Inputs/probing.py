"""Usage: probing.py NAME... Prints a program that probes these ways, and all the ways of these families."""

import sys

from harness.campaigns.channels import WAYS, probing_program

print(probing_program(way for name in sys.argv[1:] for way in WAYS.get(name, [name])), end="")
