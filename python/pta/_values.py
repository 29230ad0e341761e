"""The answers. They are plain values, which outlive their result and can be compared, hashed and pickled."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple


class Location(NamedTuple):
    """A place in the source. The column is 0 where it is not known."""

    file: str
    line: int
    column: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" + (f":{self.column}" if self.column else "")


class Function(NamedTuple):
    name: str
    """As the source spells it."""
    symbol: str
    """As the linker does. No two functions of a result share one."""
    location: Location | None
    is_defined: bool
    is_entry: bool
    """Whether outside code may call it."""

    def __str__(self) -> str:
        return self.name


class Call(NamedTuple):
    location: Location | None
    caller: Function
    callees: tuple[Function, ...]
    """Every function of the module that it may run."""
    kind: str
    """`direct`, `indirect`, or `callback` where a library function such as `qsort` calls what it was given."""
    outside: bool
    """Whether it may also run code that the module does not name."""


class Object(NamedTuple):
    """A global, a function, a local whose address is taken, or the heap blocks from one place."""

    name: str
    """`table`, `main::buffer` or `malloc@list.c:12:9`."""
    kind: str
    """`global`, `constant`, `function`, `stack`, `heap` or `library`."""
    location: Location | None
    size: int | None
    is_escaped: bool
    """Whether outside code, and so any unknown pointer, may reach it."""

    def __str__(self) -> str:
        return self.name


class Target(NamedTuple):
    object: Object
    offset: int | None
    """In bytes. `None` if there are several."""
    offsets: str
    """Such as `+8`, `+0+4n` or `+any`."""

    def __str__(self) -> str:
        return self.object.name + ("" if self.offset == 0 else self.offsets)


class Access(NamedTuple):
    function: str
    location: Location | None


class Step(NamedTuple):
    location: Location | None
    function: str | None
    message: str


class Finding(NamedTuple):
    checker: str
    """Such as `pta-use-after-free`."""
    location: Location | None
    function: str | None
    message: str
    path: tuple[Step, ...]
    """What leads to it, in the order of execution."""

    def __str__(self) -> str:
        return f"{self.location or self.function}: {self.message} [{self.checker}]"


@dataclass(frozen=True)
class Accesses:
    """The places that may read, or write, an object. Iterating gives `places`."""

    places: tuple[Access, ...]
    outside: bool
    """Whether outside code may do the same."""

    def __iter__(self) -> Iterator[Access]:
        return iter(self.places)


@dataclass(frozen=True)
class PointsTo:
    """What a pointer may point to. Iterating gives `targets`."""

    targets: tuple[Target, ...]
    unknown: bool
    """Whether it may also point to outside memory, and into every escaped object."""
    # Which result it is from, and its variables there.
    _origin: int = field(repr=False, compare=False)
    _variables: tuple[int, ...] = field(repr=False, compare=False)

    def __iter__(self) -> Iterator[Target]:
        return iter(self.targets)

    def __str__(self) -> str:
        return "{" + ", ".join([*map(str, self.targets), *["<unknown>"] * self.unknown]) + "}"


class Pointer(NamedTuple):
    """A pointer that the code makes, reads or assigns in one place."""

    name: str | None
    """The variable that holds it, or `&x` for the address of a local."""
    function: str
    location: Location | None
    points_to: PointsTo
