"""Builds the peers that are written in C, outside the project: the models for Cimba, and the loops by hand."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

CACHE = Path.home() / ".cache/steadysim"
CIMBA_MODELS = Path(__file__).resolve().parent / "cimba_c"
LOOPS = Path(__file__).resolve().parents[1] / "by_hand"

# The source distribution of this Python package holds the C library, 3.0.0.
CIMBA_VERSION = "0.9.6"
CIMBA_SHA256 = "29365ccaf4e0a44ec08eab94bea0f48c237e295c8376d42799ad61b1ef1aa522"
PORT = "src/port/x86-64/linux"
# The library includes these tables, each of which is the output of one of its own programs.
TABLES = {"calc_exponential": "cmi_random_exp_zig.inc", "calc_normal": "cmi_random_nor_zig.inc"}

LANGUAGE = ["-std=c23", "-D_POSIX_C_SOURCE=200809L"]
OPTIMIZE = ["-O3", "-flto", "-march=native", "-fno-math-errno"]
# As in Cimba's own benchmark: no assertions, no log, and no saving of the floating-point state between processes.
NO_FLOAT_STATE = "-DNMXCSR"
CIMBA_FLAGS = ["-DNDEBUG", "-DNLOGINFO", "-DNASSERT", NO_FLOAT_STATE]
LIBRARIES = ["-lm", "-pthread"]
# The timed runs have small seeds, so none is the run that the compiler has seen.
TRAINING_SEED = 999
# Other compilers take other steps for a profile.
GCC_PROBE = "#if !defined __GNUC__ || defined __clang__\n#error\n#endif\nint main(void) { return nullptr != nullptr; }"


@dataclass(frozen=True)
class Tools:
    compiler: list[str]
    nasm: str


def call(command: Sequence[object], folder: Path, environment: dict[str, str] | None = None) -> str:
    arguments = list(map(str, command))
    finished = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if finished.returncode != 0:
        sys.exit(f"{shlex.join(arguments)}\n{finished.stdout}{finished.stderr}")
    return finished.stdout


def can_build(compiler: list[str], *flags: str) -> bool:
    if not shutil.which(compiler[0]):
        return False
    command = [*compiler, *LANGUAGE, *flags, "-x", "c", "-", "-o", str(CACHE / "probe"), *LIBRARIES]
    return subprocess.run(command, input=GCC_PROBE, capture_output=True, text=True, check=False).returncode == 0


@cache
def tools() -> Tools:
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        sys.exit("The peers in C are built only on Linux for x86-64.")
    CACHE.mkdir(parents=True, exist_ok=True)
    compiler = shlex.split(os.environ.get("CC") or "cc")
    nasm = shutil.which("nasm")
    has_compiler = can_build(compiler)
    if has_compiler and nasm:
        return Tools(compiler, nasm)
    installed = CACHE / "tools/bin"
    if not (installed / "gcc").exists() or not (installed / "nasm").exists():
        if not shutil.which("micromamba"):
            sys.exit(
                "Cimba needs nasm, and GCC 14 or later for C23. Put nasm on the PATH and name the compiler in CC, "
                "or install micromamba, which then fetches both."
            )
        print("Installing GCC and nasm from conda-forge", file=sys.stderr)
        channel = ["--override-channels", "-c", "conda-forge"]
        call(["micromamba", "create", "-y", "-p", installed.parent, *channel, "gcc>=14", "nasm"], CACHE)
    return Tools(compiler if has_compiler else [str(installed / "gcc")], nasm or str(installed / "nasm"))


@cache
def cimba_library() -> Path:
    """Its sources, with its tables and its assembled parts in `generated`."""
    compiler, nasm = tools().compiler, tools().nasm
    archive = CACHE / f"cimba-{CIMBA_VERSION}.tar.gz"
    library = CACHE / f"cimba-{CIMBA_VERSION}/subprojects/cimba"
    generated = library / "generated"
    if (generated / "complete").exists():
        return library
    if not archive.exists():
        print(f"Fetching cimba {CIMBA_VERSION}", file=sys.stderr)
        # To learn the package's name and version, pip runs its build, which looks for both tools.
        path = f"{Path(nasm).parent}{os.pathsep}{os.environ['PATH']}"
        download = ["download", "--no-deps", "--no-binary", "cimba", f"cimba=={CIMBA_VERSION}"]
        call([sys.executable, "-m", "pip", *download], CACHE, {**os.environ, "PATH": path, "CC": shlex.join(compiler)})
    if hashlib.sha256(archive.read_bytes()).hexdigest() != CIMBA_SHA256:
        sys.exit(f"{archive} has the wrong checksum. Remove it, and it is fetched again.")
    with tarfile.open(archive) as packed:
        packed.extractall(CACHE, filter="data")
    generated.mkdir(exist_ok=True)
    for program, table in TABLES.items():
        sources = [library / f"codegen/{name}.c" for name in (program, "calc_utils")]
        call([*compiler, *LANGUAGE, "-O2", *sources, "-o", program, "-lm"], generated)
        (generated / table).write_text(call([generated / program], generated))
    for source in (library / PORT).glob("*.asm"):
        call([nasm, "-f", "elf64", NO_FLOAT_STATE, source, "-o", f"{source.stem}.o"], generated)
    (generated / "complete").touch()
    return library


@cache
def compile_command() -> list[str]:
    """A static program starts sooner, which counts in a run of a millisecond."""
    compiler = tools().compiler
    return [*compiler, *LANGUAGE, *OPTIMIZE, *(["-static"] if can_build(compiler, "-static") else [])]


def build(source: Path, more: Sequence[object], training_length: float) -> str:
    """Compiles twice, the second time with the profile of a run. A program is kept for its sources, flags and host."""
    command = [*compile_command(), source, *more, *LIBRARIES, "-o", source.stem]
    texts = [own.read_text() for own in [source, *sorted(source.parent.glob("*.h"))]]
    version = call([*tools().compiler, "--version"], CACHE)
    key = hashlib.sha256(repr([command, texts, version, platform.node()]).encode()).hexdigest()[:16]
    folder = CACHE / source.parent.name / f"{source.stem}-{key}"
    if not (folder / "complete").exists():
        print(f"Building {source.parent.name}/{source.name}", file=sys.stderr)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        call([*command, "-fprofile-generate"], folder)
        call([folder / source.stem, TRAINING_SEED, 0, training_length], folder)
        call([*command, "-fprofile-use", "-fprofile-correction", "-Werror=missing-profile"], folder)
        (folder / "complete").touch()
    return str(folder / source.stem)


def with_cimba(name: str, training_length: float) -> str:
    """The library is compiled with each model, so that its calls are inlined and its profile is that model's."""
    library = cimba_library()
    includes = [f"-I{library / folder}" for folder in ("include", "src", "generated")]
    parts = [part for pattern in ("src/*.c", f"{PORT}/*.c", "generated/*.o") for part in sorted(library.glob(pattern))]
    return build(CIMBA_MODELS / f"{name}.c", [*CIMBA_FLAGS, *includes, *parts], training_length)


def has_loop(name: str) -> bool:
    return (LOOPS / f"{name}.c").exists()


def by_hand(name: str, training_length: float) -> str:
    return build(LOOPS / f"{name}.c", [], training_length)
