"""Finds the program, runs it, and stops it on Ctrl-C."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sysconfig
from collections.abc import Iterator, Sequence
from importlib import metadata
from typing import Any

from .errors import Error, InputError

NAME = "steadysim"
BAD_INPUT = 2
# With the second, a limit came before the precision or a point of a sweep failed, and the results stand.
FINISHED = (0, 3)
INTERRUPTED = 75
# The seconds that a run gets to end by itself: with a checkpoint to write, and without.
TIME_TO_SAVE = 60.0
TIME_TO_END = 2.0

HOW_TO_GET_MPI = (
    "ranks= needs mpirun and a steadysim that was built with MPI on the PATH; the one in this package has none. "
    "Install an MPI library, and then run `make deps && cargo install --locked --path .` in a checkout of steadysim. "
    "Without ranks=, a run uses every core of this machine"
)


def _candidates() -> Iterator[str]:
    """The one that STEADYSIM names, the one that came with this package, and those on the PATH."""
    if named := os.environ.get("STEADYSIM"):
        yield named
    try:
        yield from (str(file.locate()) for file in metadata.files(NAME) or () if file.name == NAME)
    except metadata.PackageNotFoundError:
        pass
    for folder in [sysconfig.get_path("scripts"), *os.get_exec_path()]:
        yield os.path.join(folder, NAME)


def _programs() -> Iterator[str]:
    return (path for path in _candidates() if os.path.isfile(path) and os.access(path, os.X_OK))


def _has_mpi(program: str) -> bool:
    finished = subprocess.run([program, "--no-mpi", "--help"], capture_output=True, text=True, check=False)
    return "This build has MPI." in finished.stdout


def _launch(ranks: int | None) -> list[str]:
    if ranks is None:
        program = next(_programs(), None)
        if program is None:
            raise Error("the steadysim program was not found; install the package with pip, or set STEADYSIM")
        # This Python may itself have been started by a launcher.
        return [program, "--no-mpi"]
    if ranks < 1:
        raise InputError(f"ranks must be 1 or more, not {ranks}")
    launcher = shlex.split(os.environ.get("STEADYSIM_MPIRUN") or "mpirun")
    program = next(filter(_has_mpi, _programs()), None)
    if program is None or shutil.which(launcher[0]) is None:
        raise Error(HOW_TO_GET_MPI)
    return [*launcher, "-n", str(ranks), program]


def _stop(process: subprocess.Popen[str], patience: float) -> None:
    """Asks for a checkpoint, and then insists. A launcher passes the first two signals on."""
    try:
        for request, seconds in [(signal.SIGUSR1, patience), (signal.SIGTERM, TIME_TO_END)]:
            process.send_signal(request)
            try:
                process.communicate(timeout=seconds)
                return
            except subprocess.TimeoutExpired:
                continue
    finally:
        process.kill()
        process.wait()


def _error(code: int, stderr: str) -> Error:
    if code == INTERRUPTED:
        return Error("a signal stopped the run; if it has an output, resume=True goes on from its checkpoint")
    _, found, message = ("\n" + stderr).partition("\nerror: ")
    # Open MPI adds its own account below a line of dashes.
    message = (message if found else stderr).split("\n" + "-" * 20)[0].strip()
    return (InputError if code == BAD_INPUT else Error)(message or f"the program ended with code {code}")


def call(arguments: Sequence[str], *, ranks: int | None = None, saves: bool = False, hides: str = "") -> dict[str, Any]:
    """The JSON of one command.

    `saves` is whether its checkpoint is worth waiting for after Ctrl-C. Messages leave out the folder `hides`.
    """
    command = [*_launch(ranks), *arguments]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, encoding="utf-8", errors="replace"
    ) as process:
        try:
            stdout, stderr = process.communicate()
        except BaseException:
            _stop(process, TIME_TO_SAVE if saves else TIME_TO_END)
            raise
    if hides:
        stdout, stderr = (text.replace(hides + os.sep, "") for text in (stdout, stderr))
    if process.returncode not in FINISHED:
        raise _error(process.returncode, stderr)
    return dict(json.loads(stdout))
