"""Modules that are large in one way each. A shape takes its size, and yields the lines of a whole program."""

from collections.abc import Callable, Iterator
from math import isqrt

Shape = Callable[[int], Iterator[str]]

_CELLS = "@cell = internal global i8 0\n@slot = internal global ptr @cell"


def _main(*body: str) -> str:
    return "\n".join(["define i32 @main(i32 %n) {", *body, "ret i32 0", "}"])


def _link(number: int, callee: int) -> str:
    return f"""define internal ptr @f{number}(ptr %p, i1 %more) {{
store ptr %p, ptr @slot
br i1 %more, label %on, label %end
on:
%q = call ptr @f{callee}(ptr %p, i1 %more)
ret ptr %q
end:
ret ptr %p
}}"""


def _call_first() -> str:
    return _main("%more = icmp eq i32 %n, 0", "%p = call ptr @f0(ptr @cell, i1 %more)", "store i8 1, ptr %p")


def chain(size: int) -> Iterator[str]:
    yield _CELLS
    yield from (_link(i, i + 1) for i in range(size))
    yield f"define internal ptr @f{size}(ptr %p, i1 %more) {{\n%q = load ptr, ptr @slot\nret ptr %q\n}}"
    yield _call_first()


def recursion(size: int) -> Iterator[str]:
    yield _CELLS
    yield from (_link(i, (i + 1) % size) for i in range(size))
    yield _call_first()


def long_function(size: int) -> Iterator[str]:
    yield _CELLS
    yield "define i32 @main(i32 %n) {\nbr label %b0"
    count = size // 7
    for i in range(count):
        yield f"b{i}:\n%p{i} = load ptr, ptr @slot\nstore i8 1, ptr %p{i}\n%c{i} = icmp eq i32 %n, {i}"
        yield f"br i1 %c{i}, label %t{i}, label %b{i + 1}"
        yield f"t{i}:\n%s{i} = select i1 %c{i}, ptr %p{i}, ptr @cell\nstore ptr %s{i}, ptr @slot\nbr label %b{i + 1}"
    yield f"b{count}:\nret i32 0\n}}"


def table(size: int) -> Iterator[str]:
    yield _CELLS
    for i in range(size):
        yield f"define internal void @f{i}(ptr %p) {{\nstore ptr %p, ptr @slot\nret void\n}}"
    yield f"@table = internal constant [{size} x ptr] [{', '.join(f'ptr @f{i}' for i in range(size))}]"
    yield _main("%at = getelementptr ptr, ptr @table, i32 %n", "%f = load ptr, ptr %at", "call void %f(ptr @cell)")


def fields(size: int) -> Iterator[str]:
    yield f"%wide = type {{{', '.join(['ptr'] * size)}}}\n@wide = internal global %wide zeroinitializer"
    yield from (f"@g{i} = internal global i8 0" for i in range(size))
    field = "getelementptr (%wide, ptr @wide, i32 0, i32 {})".format
    stores = (f"store ptr @g{i}, ptr {field(i)}" for i in range(size))
    loads = (f"%p{i} = load ptr, ptr {field(i)}\nstore i8 1, ptr %p{i}" for i in range(size))
    yield _main(*stores, *loads)


def nesting(size: int) -> Iterator[str]:
    yield _CELLS
    yield "%t0 = type {ptr}"
    yield from (f"%t{i + 1} = type {{%t{i}}}" for i in range(size))
    value = "".join(f"%t{i} {{" for i in range(size, -1, -1)) + "ptr @cell" + "}" * (size + 1)
    yield f"@nested = internal global {value}"
    yield _main(f"%all = load %t{size}, ptr @nested", "%p = load ptr, ptr @nested", "store i8 1, ptr %p")


def increments(size: int) -> Iterator[str]:
    yield f"{_CELLS}\n@buffer = internal global [{1 << 30} x i8] zeroinitializer"
    steps = (f"%p{i + 1} = getelementptr i8, ptr %p{i}, i64 8\nstore ptr @cell, ptr %p{i + 1}" for i in range(size))
    head = f"entry:\nbr label %loop\nloop:\n%p0 = phi ptr [@buffer, %entry], [%p{size}, %loop]"
    tail = "%seen = load ptr, ptr %p0\n%more = icmp eq ptr %seen, null\nbr i1 %more, label %loop, label %end\nend:"
    yield _main(head, *steps, tail)


def registry(size: int) -> Iterator[str]:
    """Each node has a callback of its own, which runs that of another node. There are `size` edges of calls."""
    count = isqrt(size)
    yield f"declare ptr @malloc(i64)\n@nodes = internal global [{count} x ptr] zeroinitializer"
    run = "%at = getelementptr i8, ptr %node, i64 8\n%run = load ptr, ptr %at\ncall void %run(ptr %node)"
    for i in range(count):
        yield f"define internal void @f{i}(ptr %p) {{\n%node = load ptr, ptr %p\n{run}\nret void\n}}"
    nodes = (
        f"%x{i} = call ptr @malloc(i64 16)\n%next{i} = load ptr, ptr %any\nstore ptr %next{i}, ptr %x{i}\n"
        f"%at{i} = getelementptr i8, ptr %x{i}, i64 8\nstore ptr @f{i}, ptr %at{i}\n"
        f"store ptr %x{i}, ptr getelementptr (ptr, ptr @nodes, i64 {i})"
        for i in range(count)
    )
    yield _main("%any = getelementptr ptr, ptr @nodes, i32 %n", *nodes, "%node = load ptr, ptr %any", run)


# Each with its full size.
SHAPES: dict[str, tuple[Shape, int]] = {
    "chain": (chain, 100_000),
    "recursion": (recursion, 100_000),
    "long-function": (long_function, 1_000_000),
    "table": (table, 100_000),
    "fields": (fields, 10_000),
    "nesting": (nesting, 2_000),
    "increments": (increments, 100_000),
    "registry": (registry, 1_000_000),
}
