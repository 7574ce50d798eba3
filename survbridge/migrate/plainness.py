"""How much of a translation needs ``rcompat``."""

from __future__ import annotations

import ast
from collections import Counter


def helper_lines(python: str) -> Counter[str]:
    """Count the lines of code, and those among them that name an ``rc.`` helper.

    Imports and refusals are left out, and a long string counts once, so that neither untranslated
    statements nor the R text of ``--keep-r`` dilute the share.
    """
    lines, helped = set(), set()
    pending: list[ast.AST] = [ast.parse(python)]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import | ast.ImportFrom) or (
            isinstance(node, ast.Expr | ast.Assign)
            and isinstance(node.value, ast.Call)
            and ast.unparse(node.value.func) == "rc.untranslated"
        ):
            continue
        if isinstance(node, ast.stmt | ast.expr):
            lines.add(node.lineno)
            if isinstance(node, ast.Name) and node.id == "rc":
                helped.add(node.lineno)
        pending += ast.iter_child_nodes(node)
    return Counter(lines=len(lines), helped=len(helped))
