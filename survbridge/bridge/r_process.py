"""The worker process: it embeds R through rpy2 and answers requests until its input closes."""

from __future__ import annotations

import os
import pickle
import queue
import signal
import sys
import threading
from typing import Any, BinaryIO

# Calls one function of a file. R's errors and warnings come back as values.
_RUNNER = """
local({
  options(warn = 0, device = function(...) grDevices::pdf(NULL))
  if (capabilities("ICU")) icuSetCollate(locale = "root")
  loaded <- list()
  function(.files, .name, ...) {
    files <- .files
    warnings <- character()
    note <- function(w) {
      warnings <<- union(warnings, conditionMessage(w))
      tryInvokeRestart("muffleWarning")
    }
    answer <- tryCatch(withCallingHandlers({
      key <- paste(c("", files, file.mtime(files)), collapse = " ")
      if (is.null(loaded[[key]])) {
        scope <- new.env(parent = globalenv())
        for (file in files) suppressPackageStartupMessages(source(file, scope, encoding = "UTF-8"))
        loaded[[key]] <<- scope
      }
      list(value = get(.name, loaded[[key]], mode = "function")(...))
    }, warning = note), error = function(e) list(error = conditionMessage(e)))
    c(answer, list(warnings = warnings))
  }
})
"""


def _read_requests(stream: BinaryIO, requests: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            requests.put(pickle.load(stream))
    finally:
        # The parent is gone, so leave at once, even in the middle of a long R call.
        os._exit(0)


def main() -> None:
    """Serve requests. R's own output goes to the error stream, away from the replies."""
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def reply(message: dict[str, Any]) -> None:
        pickle.dump(message, replies)
        replies.flush()

    try:
        from rpy2 import rinterface
        from rpy2.rinterface_lib import embedded

        options: Any = ("rpy2", "--quiet", "--no-save", "--no-restore", "--no-init-file")
        embedded.set_initoptions(options)
        rinterface.initr(interactive=False)
        from survbridge.bridge.r_values import from_r, quoted, to_r

        runner: Any = rinterface.evalr(_RUNNER)
    except Exception as error:
        reply({"failure": f"{type(error).__name__}: {error}"})
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    reply({})
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_read_requests, args=(incoming, requests), daemon=True).start()
    while True:
        files, function, arguments = requests.get()
        try:
            given = {name: quoted(value) for name, value in arguments.items()}
            answer = from_r(runner(rinterface.StrSexpVector(files), to_r(function), **given))
        except Exception as error:
            answer = {"error": [f"{type(error).__name__}: {error}"], "warnings": []}
        sys.stderr.flush()
        reply(answer)


if __name__ == "__main__":
    main()
