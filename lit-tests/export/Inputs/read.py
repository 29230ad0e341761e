"""Validates each export that is named, and prints it with every index replaced by what it stands for.

This is stricter than the published schema: a field or a kind that the schema does not name is an error.
A DOT file is rendered, and each text of the picture is printed.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from jsonschema import Draft202012Validator

SCHEMAS = Path(__file__).resolve().parents[3] / "docs" / "export"

Json = dict[str, Any]


def close(part: Json) -> Json:
    if part.get("type") == "object":
        part["additionalProperties"] = False
    if "examples" in part:
        part["enum"] = part["examples"]
    return part


def validate(export: Json) -> None:
    schema = json.loads((SCHEMAS / f"schema-{export['version']}.json").read_text(), object_hook=close)
    Draft202012Validator(schema).validate(export)
    for name in ("sets", "callees", "edges"):
        items = [json.dumps(item) for item in export.get(name, [])]
        assert len(set(items)) == len(items), f"two {name} are equal"


def offsets(target: Json) -> str:
    """As print<A> spells them."""
    match target:
        case {"stride": stride, "min": low, "max": high}:
            return "+{" + ",".join(map(str, range(low, high + 1, stride))) + "}"
        case {"stride": stride, "min": low}:
            assert (low - target["offset"]) % stride == 0
            return f"{low:+}+{stride}n"
        case {"stride": stride}:
            return "+any" if stride == 1 else f"{target['offset']:+}+{stride}i"
    return f"{target['offset']:+}" if target["offset"] else ""


def braces(names: list[str], is_unknown: bool) -> str:
    return "{" + ", ".join(sorted(names) + ["<unknown>"] * is_unknown) + "}"


def place(item: Json) -> str:
    return f" at {item['at']['file']}:{item['at']['line']}" if "at" in item else ""


def flags(item: Json) -> str:
    return "".join(f" {key}" for key, value in item.items() if value is True)


def lines(export: Json) -> Iterator[str]:
    def members(item: Json) -> str:
        if "set" not in item:
            return ""
        found = export["sets"][item["set"]]
        names = [export["objects"][it["object"]]["name"] + offsets(it) for it in found["targets"]]
        return " " + braces(names, found["unknown"])

    def function(index: int) -> str:
        return str(export["functions"][index]["name"])

    def node(index: int) -> str:
        it = export["nodes"][index]
        group = f"{export['groups'][it['group']]['label']}: " if "group" in it else ""
        label = (it["label"] + (members(it) if it["kind"] == "memory" else "")).strip()
        return f"[{group}{label}]"

    yield f"{export['what']} of {export['analysis']}{flags(export)}"
    for it in export.get("functions", []):
        yield f"function {it['name']} = {it['symbol']}{flags(it)}{place(it)}"
    for it in export.get("objects", []):
        yield f"object {it['name']}: {it['kind']} of {it.get('size', '?')}{flags(it)}{place(it)}"
    for it in export.get("pointers", []):
        name = f"{it['register']} ({it.get('name', '')})"
        yield f"pointer in {function(it['function'])}: {name} ->{members(it)}{place(it)}"
    for it in export.get("calls", []):
        callees = export["callees"][it["callees"]]
        names = braces([function(index) for index in callees["functions"]], callees["unknown"])
        if callees.get("outside") and not callees["unknown"]:
            names += " or outside"
        yield f"{it['kind']} call in {function(it['caller'])} -> {names}{place(it)}"
    for index, it in enumerate(export.get("nodes", [])):
        yield f"node {it['kind']} {node(index)}{members(it)}{place(it)}"
    for it in export.get("edges", []):
        label = f" '{it['label']}'" if "label" in it else ""
        yield f"edge {it['kind']} {node(it['from'])} -> {node(it['to'])}{label}{members(it)}"


def rendered(path: Path) -> Iterator[str]:
    done = subprocess.run(["dot", "-Tsvg", path], capture_output=True, check=True)
    assert not done.stderr, done.stderr
    for text in ElementTree.fromstring(done.stdout).iterfind(".//{*}text"):
        yield f"text {(text.text or '').strip()}"


def main() -> None:
    for path in map(Path, sys.argv[1:]):
        text = path.read_bytes().decode()
        if path.suffix != ".dot":
            validate(json.loads(text))
        for line in rendered(path) if path.suffix == ".dot" else lines(json.loads(text)):
            shown = "".join(it if it.isascii() and it.isprintable() else f"<U+{ord(it):04X}>" for it in line)
            print(shown)


if __name__ == "__main__":
    main()
