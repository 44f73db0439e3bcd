"""The `stuntdb` command, which hands over to the binary in the wheel."""

import os
import signal
import subprocess
import sys

from .fixtures._server import BUNDLED


def main() -> None:
    command = [str(BUNDLED), *sys.argv[1:]]
    try:
        if sys.platform == "win32":
            # Windows has no exec. Ctrl-C reaches the binary too, which decides when to end.
            signal.signal(signal.SIGINT, lambda *_: None)
            sys.exit(subprocess.call(command))
        os.execv(BUNDLED, command)
    except OSError as error:
        sys.exit(f"cannot run {BUNDLED}: {error.strerror}. Install the wheel for this platform.")


if __name__ == "__main__":
    main()
