"""What a table that was read from a file tells the model frame about its columns."""

from __future__ import annotations

import re
import unicodedata

# The key in ``DataFrame.attrs`` that marks such a table. Its value has the file's "headers", and
# as "codes" the code of each label in each column of labelled codes, as SPSS and Stata have them.
FROM_FILE = "survbridge"


def loose(name: str) -> str:
    """Reduce a header to what counts when it is matched: not case, spaces or their stand-ins."""
    return re.sub(r"[\s._]", "", unicodedata.normalize("NFKC", name).casefold())
