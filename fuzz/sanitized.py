"""`python -m fuzz.sanitized [ARGUMENT...]`: a copy of the package built with ASan and UBSan.

With arguments, pytest is then run on the copy.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build" / "sanitized"

# -fno-wrapv: Python's own flags would hide signed overflow, which other compilers do not define.
CFLAGS = (
    "-O1 -gline-tables-only -fno-omit-frame-pointer -fno-wrapv -fno-sanitize-recover=all "
    "-fsanitize=address,undefined,fuzzer-no-link -fsanitize-ignorelist=ignored.txt"
)
# Cython's own wrappers add 0 to a null pointer for a call without arguments.
IGNORED = "[pointer-overflow]\nfun:__pyx_pw_*\n"


def _sources(top):
    made = {".c", ".so", ".pyc"}
    return {
        path.relative_to(top)
        for path in (top / "src" / "sadm").rglob("*")
        if path.is_file() and (path.suffix not in made or path.parent.name == "native")
    }


def _check_compiler():
    """Now, since a failure to link comes only after minutes of compiling."""
    command = ["clang", "-fsanitize=address", "-shared", "-x", "c", os.devnull, "-o", os.devnull]
    if not shutil.which("clang") or subprocess.run(command).returncode:
        sys.exit("this needs clang and its sanitizers: apt-get install clang libclang-rt-dev")


def build():
    """Bring the copy up to date. Only what has changed is compiled."""
    _check_compiler()
    sources = _sources(ROOT)
    for name in _sources(BUILD) - sources:
        (BUILD / name).unlink()
    for name in [*sources, Path("setup.py")]:
        copy, data = BUILD / name, (ROOT / name).read_bytes()
        if not copy.exists() or copy.read_bytes() != data:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(data)
            if name.suffix == ".h":  # Cython does not follow one header into another
                for header in copy.parent.iterdir():
                    header.touch()
    (BUILD / "setup.cfg").write_text("[options]\npackage_dir = =src\n")
    (BUILD / "ignored.txt").write_text(IGNORED)
    subprocess.run(
        [sys.executable, "setup.py", "-q", "build_ext", "--inplace"],
        cwd=BUILD,
        env=os.environ | {"CC": "clang", "LDSHARED": "clang -shared", "CFLAGS": CFLAGS},
        check=True,
    )


def environment():
    """Variables under which Python imports the copy, with the sanitizers' runtime loaded."""
    return os.environ | {
        "PYTHONPATH": os.pathsep.join([str(BUILD / "src"), str(ROOT)]),
        "LD_PRELOAD": str(Path(sysconfig.get_path("platlib"), "asan_with_fuzzer.so")),
        # Python's own allocator would hide the ends of bytes objects and PyMem_Malloc blocks.
        "PYTHONMALLOC": "malloc",
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=32",
        "UBSAN_OPTIONS": "print_stacktrace=1",
    }


def run_tests(arguments):
    """Reports go to files: pytest would swallow them, and a test may expect its child to fail."""
    reports = BUILD / "reports"
    shutil.rmtree(reports, ignore_errors=True)
    reports.mkdir()
    variables = environment()
    for name in ("ASAN_OPTIONS", "UBSAN_OPTIONS"):
        variables[name] += f":log_path='{reports / 'report'}'"
    command = [sys.executable, "-m", "pytest", "-p", "fuzz.plugin", *arguments]
    status = subprocess.run(command, cwd=ROOT, env=variables).returncode
    for report in reports.iterdir():
        print(report.read_text(errors="replace"))
        status = 1
    return status


if __name__ == "__main__":
    build()
    sys.exit(run_tests(sys.argv[1:]) if sys.argv[1:] else 0)
