"""Cuts a command short at random points, again and again, until it gets to its end.

A point is any opening, renaming, cutting or removal of a file in the work folder. Each attempt is a
process of its own, forked from one that has done the imports.
"""

import errno
import itertools
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

_EVENTS = {"open", "os.rename", "os.truncate", "os.remove", "os.mkdir"}
_ATTEMPTS = 10  # about


def interrupted_runs(fault, undisturbed, command, out, seed, layout):
    """Run `undisturbed` once and `command` until it succeeds. Each failure gives a dictionary.

    `fault` is "kill", "interrupt" or "full". `out` is the command's output.
    """
    job = json.dumps([fault, undisturbed, command, str(out), int(seed), layout])
    words = [sys.executable, "-m", __name__, job]
    return json.loads(subprocess.check_output(words, cwd=Path(__file__).parents[2]))


def _strike(fault, event, arguments):
    if fault != "full":
        os.kill(os.getpid(), signal.SIGKILL if fault == "kill" else signal.SIGINT)
    elif event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def _attempt(command, fault, point):
    """The exit status, the standard error and the number of points that were passed."""
    from seisgpu.cli.app import main

    with tempfile.TemporaryFile() as said, tempfile.TemporaryFile() as passed:
        if child := os.fork():
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            said.seek(0)
            return status, said.read().decode(), os.fstat(passed.fileno()).st_size
        os.dup2(said.fileno(), 2)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        count = itertools.count()

        def watch(event, arguments):
            if event in _EVENTS and ".work" in str(arguments[0]):
                os.write(passed.fileno(), b".")
                # A disk stays full; a signal comes once.
                if (now := next(count)) == point or (fault == "full" and now > point):
                    _strike(fault, event, arguments)

        sys.addaudithook(watch)
        try:
            main(command)
        except SystemExit as stop:
            os._exit(stop.code or 0)
        finally:
            os._exit(99)


def _main(fault, undisturbed, command, out, seed, layout):
    import seisgpu.commands.correlate
    import seisgpu.workflow.correlate  # noqa: F401
    from seisgpu.io.correlations.history import read_history
    from tests.support.noise import force_layout

    force_layout(layout)
    status, said, points = _attempt(undisturbed, None, -1)
    assert status == 0, said
    draws, stops, out = random.Random(f"{fault}{seed}"), [], Path(out)
    for attempt in itertools.count(1):
        # Every attempt first looks over what is there, so the points must move on.
        point = round(points * (0.03 * attempt + draws.uniform(0, 1.5 / _ATTEMPTS)))
        status, said, _ = _attempt(command, fault, point)
        if status == 0:
            return stops
        assert attempt < 5 * _ATTEMPTS, said
        is_whole = not out.exists() or read_history(out) is not None
        stops.append({"status": status, "said": said, "output_is_whole": is_whole})
    return stops


if __name__ == "__main__":
    print(json.dumps(_main(*json.loads(sys.argv[1]))))
