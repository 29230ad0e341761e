"""Reads the JSON that the driver writes."""

import json
from typing import Any

from ._values import Call, Finding, Function, Location, Step

_Json = dict[str, Any]


def _location(at: _Json | None) -> Location | None:
    return Location(at["file"], at["line"], at.get("column", 0)) if at and at["line"] else None


def _step(note: _Json) -> Step:
    return Step(_location(note["at"]), note["function"], note["message"])


def read_findings(text: str) -> list[Finding]:
    return [Finding(it["rule"], *_step(it["head"]), tuple(map(_step, it["path"]))) for it in json.loads(text)]


def read_call_graph(text: str) -> tuple[list[Function], list[Call]]:
    """`docs/export/schema-1.json` describes the text."""
    export = json.loads(text)
    functions = [
        Function(it["name"], it["symbol"], _location(it.get("at")), it["defined"], it["entry"])
        for it in export["functions"]
    ]
    entries = [function for function in functions if function.is_entry and function.symbol != "main"]
    sets = export["callees"]
    named = [tuple(functions[index] for index in callees["functions"]) for callees in sets]
    outside = [callees["unknown"] or callees.get("outside", False) for callees in sets]
    # A call through an unknown pointer may also run every entry.
    with_entries = {n: tuple(dict.fromkeys([*named[n], *entries])) for n, it in enumerate(sets) if it["unknown"]}

    calls = []
    for call in export["calls"]:
        kind, number = call["kind"], call["callees"]
        callees = named[number] if kind == "direct" else with_entries.get(number, named[number])
        calls.append(Call(_location(call.get("at")), functions[call["caller"]], callees, kind, outside[number]))
    return functions, calls
