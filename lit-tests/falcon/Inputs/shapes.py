"""Prints C functions with awkward control flow. Each frees its block twice, on one path."""

CASES = 3000
LABELS = 150
DEPTH = 40
TESTS = 2000


def function(name: str, lines: list[str]) -> None:
    print(f"void {name}(int *p, int *q, int n) {{", *lines, "}", sep="\n")


print("void free(void *); int pick(void);")
cases = [f"case {i}: *q = {i}; break;" for i in range(CASES)]
function("wide", ["switch (n) {", *cases, "case -5: free(p); }", "if (n == -5) free(p);"])
function(
    "falling",
    ["switch (n) { case -5: free(p);", *(f"case {i}: *q += {i};" for i in range(CASES // 3)), "}", "free(p);"],
)
jumps = [f"l{i}: *q = {i}; if (pick()) goto l{(i * 7 + 3) % LABELS};" for i in range(LABELS)]
function("irreducible", ["free(p);", f"if (n) goto l{LABELS // 2};", *jumps, "free(p);"])
loops = [f"for (int i{i} = 0; i{i} < n; i{i}++)" for i in range(DEPTH)]
function("nested", ["free(p);", *loops, "*q += 1;", "free(p);"])
function("lengthy", ["free(p);", *(f"if (n == {i}) return;" for i in range(TESTS)), "free(p);"])
