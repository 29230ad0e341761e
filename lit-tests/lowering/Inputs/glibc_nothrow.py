"""Usage: glibc_nothrow.py MODELS_FOLDER

Prints the names with a model that ISO C leaves to programs, and that glibc's headers declare as not throwing.
"""

import re
import subprocess
import sys
from pathlib import Path

ISO_HEADERS = "ctype fenv inttypes locale math setjmp signal stdio stdlib string threads time uchar wchar wctype"
OTHER_HEADERS = """arpa/inet dirent dlfcn fcntl fnmatch glob grp iconv ifaddrs langinfo libgen libintl malloc netdb poll
    pthread pty pwd regex sched search semaphore spawn strings sys/auxv sys/epoll sys/eventfd sys/file sys/inotify
    sys/ioctl sys/mman sys/prctl sys/resource sys/sendfile sys/shm sys/signalfd sys/socket sys/stat sys/statvfs
    sys/sysinfo sys/time sys/timerfd sys/times sys/utsname sys/vfs sys/wait sys/xattr termios unistd utime"""
RESERVED = re.compile(r"_|(str|mem|wcs|is|to)[a-z]")


def clang(headers: str, code: str, *flags: str) -> str:
    source = "".join(f"#include <{header}.h>\n" for header in headers.split()) + code
    command = ["clang", "-w", "-xc", "-", "-o", "-", *flags]
    return subprocess.run(command, input=source, capture_output=True, text=True, check=True).stdout


def declared(headers: str, *flags: str) -> set[str]:
    return set(re.findall(r"(\w+) \(", clang(headers, "", "-E", *flags)))


def main() -> None:
    models = "".join(path.read_text() for path in Path(sys.argv[1]).glob("*.toml"))
    modelled = set(re.findall(r'"(\w+)"', "".join(re.findall(r"names = \[.*?\]", models, re.DOTALL))))
    headers = f"{ISO_HEADERS} {OTHER_HEADERS}"
    names = (modelled & declared(headers, "-D_GNU_SOURCE")) - declared(ISO_HEADERS, "-std=c17")
    code = f"void *all[] = {{{', '.join(name for name in names if not RESERVED.match(name))}}};"
    module = clang(headers, code, "-D_GNU_SOURCE", "-fno-builtin", "-S", "-emit-llvm")
    nothrow = re.findall(r"^attributes (#\d+) = .*nounwind", module, re.MULTILINE)
    for name, attributes in sorted(re.findall(r"^declare .*@(\w+)\(.* (#\d+)$", module, re.MULTILINE)):
        if attributes in nothrow and name in names:
            print(name)


main()
