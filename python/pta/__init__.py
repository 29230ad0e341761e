"""Points-to sets, call graphs and memory bugs of C, C++ and Rust programs.

import pta

result = pta.analyse("lua.bc", whole_program=True)
for call in result.calls():
    print(call.location, call.caller.name, [f.name for f in call.callees])
"""

try:
    from . import _native
except ImportError as error:
    if "LLVM" not in str(error):
        raise
    raise ImportError(
        f"pta cannot load the libLLVM that it was built for ({error}); install that version of LLVM, "
        "or add its folder to LD_LIBRARY_PATH"
    ) from None

from ._native import LLVM_VERSION, Error
from ._result import AnalysisWarning, Result, analyse
from ._values import Access, Accesses, Call, Finding, Function, Location, Object, Pointer, PointsTo, Step, Target

__version__ = _native.VERSION
CHECKERS = tuple(name for name, _ in _native.CHECKERS)

__all__ = [
    "CHECKERS",
    "LLVM_VERSION",
    "Access",
    "Accesses",
    "AnalysisWarning",
    "Call",
    "Error",
    "Finding",
    "Function",
    "Location",
    "Object",
    "Pointer",
    "PointsTo",
    "Result",
    "Step",
    "Target",
    "analyse",
]
