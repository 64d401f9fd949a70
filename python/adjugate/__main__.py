"""The `adjugate` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Run the command with this process's arguments, and return its exit status."""
    # Python's own handler would hold Ctrl-C back until the command returns.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(["adjugate", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
