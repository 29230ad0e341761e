"""Usage: flows.py FOLDER

Writes twins in the manner of NIST's Juliet suite: each flaw with each way for control and data to get from its
source to its sink. A twin's helpers and its body share one line, so the warning may stand in any of them.
"""

import sys
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Flaw:
    """`data` is a `char *`. The bad source and the bad sink make the bug, and either good one mends it."""

    checker: str
    bad_source: str
    good_source: str
    bad_sink: str
    good_sink: str


MALLOC = "data = (char *)malloc(100); if (!data) exit(1); memset(data, 'A', 99); data[99] = 0;"
NEW = "data = new char[100]; for (size_t i = 0; i < 100; i++) data[i] = 0;"
STATIC = "{ static char buffer[100]; data = buffer; }"
FLAWS = [
    Flaw("double-free", f"{MALLOC} free(data);", MALLOC, "free(data);", ";"),
    Flaw("use-after-free", f"{NEW} delete[] data;", STATIC, "print(data);", ";"),
    Flaw("null-dereference", "data = NULL;", STATIC, "show(data[0]);", "if (data) show(data[0]);"),
    Flaw("leak", f"{MALLOC} print(data);", STATIC, ";", "free(data);"),
    Flaw("bad-free", STATIC, MALLOC, "print(data); free(data);", "print(data);"),
    Flaw("bad-free", NEW, MALLOC, "free(data);", "delete[] data;"),
    Flaw("uninit", ";", STATIC, "print(data);", f"{STATIC} print(data);"),
]

TRUTHS = ["5 == 5", "CONSTANT", "never_written", "five == 5", "returns_true()", "GLOBAL_CONSTANT", "global_five == 5"]
SINK = "static void sink(char *data) { SINK }"
# Helpers, and then the body.
FLOWS = [
    ("", "SOURCE SINK"),
    *(("", f"if ({truth}) {{ SOURCE }} if (!({truth})) show(0); else {{ SINK }}") for truth in TRUTHS),
    ("", "if (coin()) { SOURCE } else { SOURCE } if (coin()) { SINK } else { SINK }"),
    ("", "switch (6) { case 6: SOURCE break; default: show(0); } switch (five) { case 5: SINK }"),
    ("", "while (1) { SOURCE break; } for (int j = 0; j < 1; j++) { SINK }"),
    ("", "goto source; source: SOURCE goto sink; sink: SINK"),
    ("", "char **a = &data, **b = &data; { char *data; SOURCE *a = data; } { char *data = *b; SINK }"),
    ("", "union { char *a, *b; } u; SOURCE u.a = data; { char *data = u.b; SINK }"),
    ("static int flag; static void sink(char *data) { if (flag) { SINK } }", "SOURCE flag = 1; sink(data);"),
    ("static char *source() { char *data; SOURCE return data; }", "data = source(); SINK"),
    ("static void source(char *&data) { SOURCE }", "source(data); SINK"),
    (SINK, "void (*call)(char *) = sink; SOURCE call(data);"),
    ("static char *kept; static void sink() { char *data = kept; SINK }", "SOURCE kept = data; sink(); kept = 0;"),
    ("static void sink(void *p) { char *data = *(char **)p; SINK }", "SOURCE sink(&data);"),
    ("static void sink(char *a[]) { char *data = a[2]; SINK }", "char *a[5]; SOURCE a[2] = data; sink(a);"),
    ("struct S { char *p; }; static void sink(S s) { char *data = s.p; SINK }", "S s; SOURCE s.p = data; sink(s);"),
    *(
        (f"static void sink({container} c) {{ char *data = {read}; SINK }}", f"{container} c; SOURCE {fill} sink(c);")
        for container, fill, read in [
            ("std::vector<char *>", "c.insert(c.end(), 1, data); " * 3, "c[2]"),
            ("std::list<char *>", "c.push_back(data); " * 3, "c.back()"),
            ("std::map<int, char *>", "c[0] = data; c[1] = data; c[2] = data;", "c[2]"),
        ]
    ),
    (
        "struct A { virtual void act(char *) const = 0; }; struct B : A { void act(char *data) const { SINK } };",
        "SOURCE const A &a = B(); a.act(data);",
    ),
    ("struct A { char *data; A() { SOURCE } ~A() { SINK } };", "delete new A;"),
]

PRELUDE = """#include "twin.h"
#include <list>
#include <map>
#include <vector>
static const int CONSTANT = 1;
static int never_written = 1, five = 5;
extern "C" { extern const int GLOBAL_CONSTANT; extern int global_five; }
extern "C" { int returns_true(), coin(); void print(const char *); }
"""
OTHER = """#include "twin.h"
const int GLOBAL_CONSTANT = 1;
int global_five = 5;
int returns_true(void) { return 1; }
int coin(void) { return rand() % 2; }
void print(const char *line) { if (line) printf("%s\\n", line); }
"""


def copies_before_sink(body: str) -> bool:
    """Then an unset pointer is read whatever the sink does."""
    return any(copy in body for copy in ("= data;", "(data)", "source()", ", data)"))


def main(folder: Path) -> None:
    lines = [PRELUDE]
    for i, flaw in enumerate(FLAWS):
        for j, (helpers, body) in enumerate(FLOWS):
            source, sink = flaw.good_source, flaw.bad_sink
            if (i + j) % 2 and not (flaw.checker == "uninit" and copies_before_sink(body)):
                source, sink = flaw.bad_source, flaw.good_sink
            code = f"namespace f{i}_{j} {{ {helpers} static void run() {{ char *data; {body} }} }}"
            code = code.replace("SOURCE", f"BUGGY({flaw.bad_source}) FIXED({source})")
            code = code.replace("SINK", f"BUGGY({flaw.bad_sink}) FIXED({sink})")
            lines += [f"{code} // {flaw.checker}", f"TWIN(flow_{i}_{j}) {{ f{i}_{j}::run(); }}"]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "flows.cpp").write_text("\n".join(lines) + "\n")
    (folder / "other.c").write_text(OTHER)


main(Path(sys.argv[1]))
