"""The `wobtrace` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Run the command line on this process's arguments, and give its exit status."""
    # Python's handler would only act once the command is over. The command sets its own.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(["wobtrace", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
