"""Usage: programs.py SCRATCH SOURCE...

Checks each whole program with every checker. `// BUG: checker` marks the lines that get a finding, and `// FLAGS:` adds
options.
"""

import os
import re
import sys
from pathlib import Path

from twins import CHECKERS, compare, output_of, places_in


def main(scratch: str, *sources: str) -> None:
    found, expected = set(), set()
    passes = ",".join(["require<falcon>", *(f"pta-{checker}" for checker in [*CHECKERS, "field-overflow"])])
    for source in map(Path, sources):
        text = source.read_text()
        for number, line in enumerate(text.splitlines(), 1):
            expected |= {(source.name, number, checker) for checker in re.findall(r"// BUG: (\S+)", line)}
        flags = " ".join(re.findall(r"// FLAGS: (.*)", text)).split()
        output_of("clang", "-w", "-g", "-c", "-emit-llvm", source, "-o", scratch)
        opt = ["opt", "-load-pass-plugin", os.environ["PTA_TEST_PLUGIN"], "-pta-whole-program", *flags]
        found |= places_in(output_of(*opt, f"-passes={passes}", "-disable-output", scratch))
    compare("programs", found, expected)


main(*sys.argv[1:])
