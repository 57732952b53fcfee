"""The `elastihub` command, which passes its arguments to the Rust command line."""

import os
import shutil
import signal
import sys
import sysconfig

from . import _native


def main() -> int:
    """Runs the command line, and returns its exit status."""
    # Python's handler of Ctrl-C would run only after the Rust code had returned, so restore the system's handler.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The command writes this path into Slurm scripts, so it must be an executable and not `__main__.py`.
    program = sys.argv[0]
    if program.endswith("__main__.py"):
        program = shutil.which("elastihub", path=sysconfig.get_path("scripts")) or "elastihub"
    return _native.main(os.path.abspath(program) if os.sep in program else program, sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
