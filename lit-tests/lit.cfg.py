"""lit's configuration. `scripts/test lit` builds the plugin and passes the parameters.

RUN lines name `pta` and LLVM's programs plainly, and may use:

%plugin                   the path of libpta.so
%opt                      opt with the plugin
%clang_pta, %clangxx_pta  clang and clang++ with the plugin, ready for `-mllvm -pta-...`
%lld_pta                  clang's flags to link with lld and the plugin, ready for `-Wl,-mllvm,-pta-...`
%python                   a Python with scripts/requirements.txt and the package `pta`
%root                     the checkout
%exits N COMMAND...       fails unless the command exits with status N
"""

import os
import platform
import shlex
import sys
from pathlib import Path
from typing import Any

import lit.formats

# Every program in cases/ is checked against each analysis, and every one in stale/ optimised with each provider.
ANALYSES = ["andersen", "teadsa", "sfs", "selfs", "supa", "lfcpa", "combined"]
PROVIDERS = ["andersen", "teadsa", "sfs", "selfs"]

# lit defines these before it runs this file.
config: Any = globals()["config"]
lit_config: Any = globals()["lit_config"]


def parameter(name: str) -> str:
    if name not in lit_config.params:
        lit_config.fatal(f"-D{name}=... is missing; run the tests with `scripts/test lit`")
    return str(lit_config.params[name])


plugin = str(Path(parameter("plugin")).resolve())
llvm_bin = str(Path(parameter("llvm_bin")).resolve())
llvm = f"llvm-{parameter('llvm_major')}"
tests = Path(__file__).resolve().parent

config.name = f"pta-{llvm}"
config.test_format = lit.formats.ShTest()
config.suffixes = [".c", ".cpp", ".ll", ".test"]
config.excludes = ["Inputs"]
config.test_source_root = str(tests)
config.test_exec_root = str(tests.parent / "build" / "lit" / llvm)
config.available_features.update([llvm, platform.machine()])

config.environment.update(
    PATH=os.pathsep.join([llvm_bin, str(Path(plugin).parent), config.environment["PATH"]]),
    PYTHONPATH=str(Path(plugin).parent / "python"),
    XDG_CACHE_HOME=str(tests.parent / "build" / "lit" / llvm / "cache"),
    # An internal fault is otherwise only a warning, which a test could miss.
    PTA_ABORT_ON_FAULT="1",
    # For the scripts in Inputs folders.
    PTA_TEST_PLUGIN=plugin,
    PTA_TEST_PYTHON=sys.executable,
    PTA_TEST_ANALYSES=" ".join(ANALYSES),
    PTA_TEST_PROVIDERS=" ".join(PROVIDERS),
)

# clang 19 and lld parse -mllvm before they load pass plugins, so the library is also loaded by an earlier route.
clang_flags = [f"-fpass-plugin={plugin}", f"-fplugin={plugin}"]
lld_flags = ["-fuse-ld=lld", f"-Wl,--load-pass-plugin={plugin}", f"-Wl,-mllvm,-load={plugin}"]

substitutions = {
    "%plugin": [plugin],
    "%opt": ["opt", "-load-pass-plugin", plugin],
    "%clang_pta": ["clang", *clang_flags],
    "%clangxx_pta": ["clang++", *clang_flags],
    "%lld_pta": lld_flags,
    "%python": [sys.executable],
    "%root": [str(tests.parent)],
    "%exits": [str(tests / "Inputs" / "exits")],
}
config.substitutions += [(rf"{name}\b", shlex.join(words)) for name, words in substitutions.items()]
