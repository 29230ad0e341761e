"""How clang and lld are given the plugin, and how its warnings are recognised."""

import re
from dataclasses import dataclass

from harness.campaigns.common import DEFAULT
from harness.campaigns.process import Finished

# `-w` would also hide the plugin's warnings.
ONLY_PLUGIN_WARNINGS = ("-Wno-everything", "-Wbackend-plugin")


@dataclass(frozen=True)
class Provider:
    """The plugin with one provider. clang 19 and lld parse -mllvm early, so each loads the library twice."""

    library: str
    name: str
    options: tuple[str, ...] = ()

    def compile_flags(self) -> list[str]:
        options = [word for option in self._options() for word in ("-mllvm", option)]
        return [f"-fpass-plugin={self.library}", f"-fplugin={self.library}", *options]

    def link_flags(self, *, whole_program: bool) -> list[str]:
        options = [f"-load={self.library}", *self._options(), *(["-pta-whole-program"] if whole_program else [])]
        return [f"-Wl,--load-pass-plugin={self.library}", *(f"-Wl,-mllvm,{option}" for option in options)]

    def _options(self) -> list[str]:
        return [*([] if self.name == DEFAULT else [f"-pta-aa={self.name}"]), *self.options]


def _plugin_warning(stderr: str) -> str | None:
    """The first warning of the plugin's. A fault or a spent budget leaves the build correct, but proves nothing."""
    found = re.search(r"^.*warning: .*\bpta: .*", stderr, re.MULTILINE)
    return found[0] if found else None


def fault_in(done: Finished) -> str | None:
    """Why a compiler's or a linker's run does not count, if it does not."""
    return done.complaint() if done.status != 0 else _plugin_warning(done.stderr)
