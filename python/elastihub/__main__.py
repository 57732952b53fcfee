"""The `elastihub` command."""

import os
import shutil
import signal
import sys
import sysconfig

from . import _native


def main() -> int:
    """Runs the command line, and gives its exit status."""
    # Python's own handler would only be heard once the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A Slurm script calls the program by this path.
    program = sys.argv[0]
    if program.endswith("__main__.py"):
        program = shutil.which("elastihub", path=sysconfig.get_path("scripts")) or "elastihub"
    return _native.main(os.path.abspath(program) if os.sep in program else program, sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
