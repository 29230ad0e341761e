"""Chooses a program's channels and probes.

A channel gives back the address that it is given, by a way that a pointer analysis can follow and LLVM cannot. Each
header in include/channels is a family of such ways, and each of its functions named `by_...` is one. A probe, from
include/probes.h, makes the checksum depend on what the analysis says of a channel's result.
"""

import random
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from harness.campaigns.common import HERE

HEADERS = HERE / "include"
WAYS = {
    header.stem: re.findall(r"void \*(by_\w+)\(", header.read_text())
    for header in sorted((HEADERS / "channels").glob("*.h"))
}
FAMILIES = tuple(WAYS)
PROBES = re.findall(r"#define (OF_\w+)", (HEADERS / "probes.h").read_text())
# Csmith's loops would call these too often.
SLOW_FAMILIES = ("loggers", "system")
# The macros of include/csmith.h, with their weights. Each use of one has functions of its own.
SIMPLE_CHANNELS = {"BY_RETURN": 8, "BY_GLOBAL": 4, "BY_FIELD": 4, "BY_HEAP": 1, "BY_INTEGER": 1}

FAMILIES_IN_PROGRAM = 2
WAYS_FROM_FAMILY = 2


@dataclass
class Channels:
    """What is added to one program."""

    families: Sequence[str]
    definitions: list[str] = field(default_factory=list)
    # The channels that Csmith's own addresses may take.
    for_csmith: list[str] = field(default_factory=list)
    probes: list[str] = field(default_factory=list)

    def add_channel(self, macro: str, *arguments: str) -> str:
        name = f"channel_{len(self.definitions)}"
        self.definitions.append(f"{macro}({', '.join([name, *arguments])});")
        return name

    def add_probe(self, macro: str, channel: str) -> None:
        self.probes.append(f"probe_{len(self.definitions)}")
        self.definitions.append(f"{macro}({self.probes[-1]}, {channel});")

    def header(self) -> list[str]:
        includes = [f'#include "channels/{family}.h"' for family in self.families]
        return ["#ifndef DIRECT_WAYS", *includes, "#endif", *self.definitions]

    def calls(self) -> list[str]:
        return [f"    {probe}();" for probe in self.probes]


def choose(chance: random.Random, families: Sequence[str] = FAMILIES) -> Channels:
    """A few ways of a few families. With more, most of a program's addresses would be unknown."""
    channels = Channels(chance.sample(families, min(FAMILIES_IN_PROGRAM, len(families))))
    # Variables that share a channel are told apart only by flow or by context.
    simple = chance.choices(list(SIMPLE_CHANNELS), list(SIMPLE_CHANNELS.values()), k=chance.choice([4, 8, 12]))
    channels.for_csmith = [channels.add_channel(macro) for macro in simple]
    probed = []
    for family in channels.families:
        for way in chance.sample(WAYS[family], WAYS_FROM_FAMILY):
            probed.append(channels.add_channel("BY_WAY", way))
            if family not in SLOW_FAMILIES and chance.random() < 0.5:
                channels.for_csmith.append(probed[-1])
    probed.append(channels.add_channel("BY_BOTH", *chance.sample([*probed, channels.for_csmith[0]], 2)))
    for channel in probed:
        channels.add_probe(chance.choice(PROBES), channel)
    chance.shuffle(channels.for_csmith)
    return channels


def probing_program(ways: Iterable[str]) -> str:
    """A program with nothing of Csmith's, which probes each of `ways`. The kinds of probe take turns."""
    ways = list(ways)
    channels = Channels([family for family in FAMILIES if set(ways) & set(WAYS[family])])
    for index, way in enumerate(ways):
        channels.add_probe(PROBES[index % len(PROBES)], channels.add_channel("BY_WAY", way))
    main = ["int main(void) {", *channels.calls(), "    platform_main_end(crc32_context, 0);", "}"]
    return "\n".join(['#include "csmith.h"', *channels.header(), *main]) + "\n"
