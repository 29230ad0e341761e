"""The commands that are measured. To add an analysis, add it to `ANALYSES`."""

from harness.workspace import WHOLE_PROGRAM, Workspace, llvm_tool

# Each of our analyses, and the option of SVF's `wpa` that it is compared with, if any.
ANALYSES: dict[str, str | None] = {
    "andersen": "ander",
    "teadsa": "ander",
    "sfs": "vfspta",
    "selfs": "vfspta",
    "supa": None,
    "lfcpa": "vfspta",
}
PROVIDERS = ("andersen", "teadsa", "sfs", "selfs")

# For scale: reading the module is the floor for any plugin, and -O2 is what an analysis adds to.
# The corpus is compiled at -O0, which marks every function noinline.
YARDSTICKS = {
    "read": ["-passes=verify"],
    "O2": ["-force-remove-attribute=noinline", "-passes=default<O2>"],
}

PEERS = tuple(dict.fromkeys(peer for peer in ANALYSES.values() if peer))
TOOLS = (*YARDSTICKS, *ANALYSES, *PEERS)
# These two fall back by design on large programs, and have benchmarks of their own.
DEFAULT_TOOLS = tuple(tool for tool in TOOLS if tool not in ("supa", "lfcpa"))


def command(tool: str, workspace: Workspace) -> list[str]:
    """The command line of `tool`, to be followed by a bitcode file. Builds or installs the tool if need be."""
    if tool in PEERS:
        # SVF's statistics are on by default and cost it time.
        return [str(workspace.svf("wpa")), f"-{tool}", "-stat=false"]
    if tool in YARDSTICKS:
        return [llvm_tool("opt"), *YARDSTICKS[tool], "-disable-output"]
    return workspace.opt(WHOLE_PROGRAM, f"-passes=pta-stats<{tool}>")


def title(tool: str) -> str:
    return f"`wpa -{tool}`" if tool in PEERS else {"read": "Read", "O2": "`opt -O2`"}.get(tool, tool)
