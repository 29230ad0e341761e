"""`analyse`, and the questions that its result answers."""

import difflib
import json
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from . import _native
from ._native import Error
from ._reports import read_call_graph, read_findings
from ._values import Access, Accesses, Call, Finding, Function, Location, Object, Pointer, PointsTo, Target

if TYPE_CHECKING:
    import networkx

_P = ParamSpec("_P")
_T = TypeVar("_T")
_Path = str | os.PathLike[str]
_Line = str | Location


class AnalysisWarning(UserWarning):
    """The answers are weaker than was asked for, as when an analysis has spent its budget."""


def analyse(
    *inputs: _Path,
    whole_program: bool = False,
    analysis: str = "combined",
    assume: str | Iterable[str] = "standard",
    models: _Path | Iterable[_Path] = (),
    flags: str | Iterable[str] = (),
    program: str | None = None,
    **options: str | int | bool | Iterable[str],
) -> "Result":
    """Analyses one program or library.

    inputs: C, C++, Rust, .ll, .bc, LTO object or archive files, or a folder with compile_commands.json.
    whole_program: your promise that outside code uses only `main`.
    analysis: the points-to analysis. The default is the most precise.
    assume: what the program promises: `standard`, `none`, or any of `calls`, `arrays`, `numbers` and `fields`.
    models: files of library models.
    flags: more flags for the compiler.
    program: which one, where the inputs form several.
    options: the plugin's others, without `-pta-` and with `_` for `-`, such as `allocators=["pool_get"]`.
    """
    if not inputs:
        raise TypeError("analyse() needs a file or a build folder")
    paths = [os.fspath(path) for path in inputs]
    for path in paths:
        Path(path).stat()
    given = [("whole_program", _spell(whole_program)), ("assume", _spell(assume) or "none")]
    given += [(name, text) for name, value in options.items() if (text := _spell(value))]
    given += [("models", os.fspath(path)) for path in ([models] if isinstance(models, str | os.PathLike) else models)]
    words = flags.split() if isinstance(flags, str) else list(flags)
    result = Result(_native.Analysed(paths, words, program, analysis, given), analysis)
    result._give_warnings(stacklevel=3)
    return result


def _spell(value: str | int | bool | Iterable[str]) -> str:
    if isinstance(value, int):
        return str(int(value))
    return value.replace(",", "+") if isinstance(value, str) else "+".join(value)


def _line(at: _Line) -> tuple[str, int]:
    if isinstance(at, Location):
        return at.file, at.line
    parts = re.fullmatch(r"(.+?):(\d{1,9})(:\d+)?", at)
    if not parts:
        raise Error(f"'{at}' is not of the form FILE:LINE")
    return parts[1], int(parts[2])


def _spell_line(at: _Line) -> str:
    return str(Location(*_line(at)))


def _location(place: tuple[str, int, int] | None) -> Location | None:
    return Location(*place) if place else None


def _is_named(function: Function, name: str) -> bool:
    return name in (function.symbol, function.name, function.name.partition("(")[0])


def _is_on(location: Location, file: str, line: int) -> bool:
    """Either path may leave out leading folders of the other."""
    if location.line != line:
        return False
    shorter, longer = sorted((Path(location.file).parts, Path(file).parts), key=len)
    return longer[-len(shorter) :] == shorter


class Result:
    """The answers about one program, from `analyse`. It owns the program's module, and threads may share it.

    `at` is `"FILE:LINE"`, where FILE may leave out leading folders, or a `Location`. A function goes by its name, with
    or without C++'s parameters, or by its symbol. A question about something that is not there raises `Error`.
    """

    def __init__(self, native: _native.Analysed, analysis: str) -> None:
        self._native = native
        self._origin = hash(os.urandom(8))
        self._warned: set[str] = set()
        self.analysis = analysis

    def functions(self) -> list[Function]:
        """Those that the program defines or calls."""
        return list(self._graph[0])

    def function(self, name: str) -> Function:
        """The one function that goes by this name."""
        found = self._named(name)
        if len(found) > 1:
            raise Error(f"several functions are named '{name}'; choose from {', '.join(f.symbol for f in found)}")
        return found[0]

    def calls(self, at: _Line | None = None, *, function: str | None = None, indirect: bool = False) -> list[Call]:
        """Every call; or those on a line, in a function, or through pointers."""
        calls = [call for call in self._graph[1] if call.kind != "direct" or not indirect]
        if function is not None:
            callers = set(self._named(function))
            calls = [call for call in calls if call.caller in callers]
        if at is not None:
            file, line = _line(at)
            calls = [call for call in calls if call.location and _is_on(call.location, file, line)]
            if not calls:
                raise Error(f"there is no such call at {file}:{line}")
        return calls

    def callees(self, function: str) -> list[Function]:
        """The functions that this one may call."""
        return list(dict.fromkeys(callee for call in self.calls(function=function) for callee in call.callees))

    def callers(self, function: str) -> list[Function]:
        """The functions that may call this one."""
        wanted = set(self._named(function))
        return list(dict.fromkeys(call.caller for call in self._graph[1] if not wanted.isdisjoint(call.callees)))

    def call_graph(self) -> "networkx.DiGraph[str]":
        """A node is a function's name, or its symbol where several share the name, and has the attribute `function`.

        An edge has `calls`, the list of the calls that make it.
        """
        import networkx

        functions, calls = self._graph
        counts = Counter(function.name for function in functions)
        nodes = {function: function.name if counts[function.name] == 1 else function.symbol for function in functions}
        graph: networkx.DiGraph[str] = networkx.DiGraph()
        graph.add_nodes_from((node, {"function": function}) for function, node in nodes.items())
        for call in calls:
            for callee in call.callees:
                graph.add_edge(nodes[call.caller], nodes[callee])
                graph.edges[nodes[call.caller], nodes[callee]].setdefault("calls", []).append(call)
        return graph

    def objects(self) -> list[Object]:
        """All that a pointer can point into."""
        return list(self._objects)

    def pointers(self, at: _Line | None = None, *, function: str | None = None) -> list[Pointer]:
        """Every pointer; or those on a line, or in a function."""
        return [
            Pointer(name, owner, _location(place), self._points_to([variable]))
            for name, owner, place, variable in self._ask(self._native.pointers, _line(at) if at else None, function)
        ]

    def points_to(self, name: str, at: _Line | None = None, *, function: str | None = None) -> PointsTo:
        """What a variable may point to where the code reads or assigns it: on a line, in a function, or anywhere."""
        rows = self._ask(self._native.pointers, _line(at) if at else None, function)
        variables = [variable for known, _, _, variable in rows if known == name]
        if not variables:
            names = {known for known, *_ in rows if known}
            nearest = ", ".join(difflib.get_close_matches(name, sorted(names), n=5, cutoff=0))
            hint = f"the nearest are {nearest}" if names else "none has a name; compile with -g"
            raise Error(f"no pointer '{name}' is read or assigned there; {hint}")
        return self._points_to(variables)

    def may_alias(self, first: PointsTo | Pointer, second: PointsTo | Pointer, size: int = 1) -> bool:
        """Whether two accesses of `size` bytes, one through each pointer, may overlap."""
        a, b = (it.points_to if isinstance(it, Pointer) else it for it in (first, second))
        if not (isinstance(a, PointsTo) and isinstance(b, PointsTo)):
            raise TypeError("may_alias() takes what points_to() or pointers() gave")
        if a._origin != self._origin or b._origin != self._origin:
            raise Error("the pointers are of another result")
        if size < 1:
            raise Error("an access has at least one byte")
        return self._ask(self._native.may_alias, list(a._variables), list(b._variables), size)

    def readers(self, object: str | Object) -> Accesses:
        """The places that may read an object, such as `"table"`, `"main::count"` or `"malloc@list.c:12"`."""
        places, outside = self._ask(self._native.accesses, str(object), False)
        return Accesses(tuple(Access(function, _location(place)) for function, place in places), outside)

    def writers(self, object: str | Object) -> Accesses:
        """The places that may write an object, or free it."""
        places, outside = self._ask(self._native.accesses, str(object), True)
        return Accesses(tuple(Access(function, _location(place)) for function, place in places), outside)

    def explain(self, at: _Line, *, object: str | Object | None = None) -> str:
        """Why the calls on a line have their callees and its pointers their targets, or only the target `object`."""
        parameters = [f"at={_spell_line(at)}"] + ([f"object={object}"] if object else [])
        return self._ask(self._native.report, "pta-explain", parameters)

    def slice(self, at: _Line) -> list[Location]:
        """The lines that produce the values of a line."""
        return [Location(*place) for place in self._ask(self._native.slice, _spell_line(at))]

    def findings(self, *checkers: str) -> list[Finding]:
        """What these of `pta.CHECKERS` find. Without any, those that `pta check` runs by default."""
        findings = []
        for checker in checkers or [name for name, is_default in _native.CHECKERS if is_default]:
            findings += read_findings(self._ask(self._native.check, checker.removeprefix("pta-")))
        return findings

    def stats(self) -> dict[str, Any]:
        """The fields of `pta-stats`."""
        stats: dict[str, Any] = json.loads(self._ask(self._native.report, "pta-stats", [self.analysis]))
        return stats

    def _ask(self, question: Callable[_P, _T], *arguments: _P.args, **keywords: _P.kwargs) -> _T:
        answer = question(*arguments, **keywords)
        self._give_warnings(stacklevel=4)
        return answer

    def _give_warnings(self, stacklevel: int) -> None:
        for message in self._native.take_warnings():
            if message not in self._warned:
                self._warned.add(message)
                # The driver spells options as the plugin does.
                spelt = re.sub(r"(?<!\S)-pta-([\w-]+)", lambda option: option[1].replace("-", "_"), message)
                warnings.warn(spelt, AnalysisWarning, stacklevel=stacklevel)

    def _named(self, name: str) -> list[Function]:
        functions = self._graph[0]
        found = [function for function in functions if _is_named(function, name)]
        if not found:
            nearest = difflib.get_close_matches(name, [function.name for function in functions], n=5, cutoff=0)
            raise Error(f"the code neither defines nor calls '{name}'; the nearest are {', '.join(nearest)}")
        return found

    def _points_to(self, variables: list[int]) -> PointsTo:
        rows, unknown = self._ask(self._native.targets, variables)
        targets = sorted((Target(self._objects[index], offset, text) for index, offset, text in rows), key=str)
        return PointsTo(tuple(targets), unknown, self._origin, tuple(variables))

    @cached_property
    def _objects(self) -> list[Object]:
        rows = self._ask(self._native.objects)
        return [Object(name, kind, _location(place), size, is_escaped) for name, kind, place, size, is_escaped in rows]

    @cached_property
    def _graph(self) -> tuple[list[Function], list[Call]]:
        return read_call_graph(self._ask(self._native.report, "pta-export", [self.analysis, "what=callgraph"]))
