"""The process that embeds R through rpy2: a script that imports nothing of survbridge."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any


def main() -> None:
    """Answer a request for each line of input. R itself is given no input to read."""
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    try:
        from rpy2 import rinterface
        from rpy2.rinterface_lib import embedded

        options: Any = ("rpy2", "--quiet", "--no-save", "--no-restore", "--no-init-file")
        embedded.set_initoptions(options)
        rinterface.initr(interactive=False)
        answer: Any = rinterface.evalr(Path(__file__).with_name("server.R").read_text("utf-8"))
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}")
    for _ in requests:
        answer()


if __name__ == "__main__":
    main()
