"""Hooks of MkDocs that make a site of pages which are written to be read as plain files."""

from __future__ import annotations

import posixpath
import re
import sys
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))  # MkDocs loads this file by its path, outside its package

from docs_tools import api  # noqa: E402

# The site holds its own copy of each file that a page links to outside docs/, in this folder.
OUTSIDE = "repository/"
FENCE = re.compile(r"(^ *```.*?^ *```$)", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"(`[^`\n]*`)|\]\((?![a-z]+:)([\w./-]+)(?=[#)])")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Fill in the API pages, and add what the pages link to outside ``docs/``."""
    for key in api.SUBJECTS:
        files.src_uris[f"api/{key}.md"].content_string = api.reference(key)
    pages = list(files.documentation_pages())
    for page in pages:  # grows as the added pages bring links of their own
        linked: list[str] = []
        page.content_string = _for_site(page.content_string, page.src_uri, linked)
        for path in linked:
            if (uri := _uri(path)) not in files.src_uris and (ROOT / path).exists():
                listed = InclusionLevel.NOT_IN_NAV
                files.append(File.generated(config, uri, content=_page(path), inclusion=listed))
                pages.append(files.src_uris[uri])
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> None:
    """Keep source code out of the search, where it would bury the manual."""
    if page.file.src_uri.endswith(".source.md"):
        page.meta["search"] = {"exclude": True}


def on_page_content(html: str, page: Page, files: Files, **_: object) -> None:
    """Have the anchors that docstrings name checked, as those of a page's own text are."""
    for uri, anchor in re.findall(r">docs/([\w/-]+\.md)#([\w-]+)</a>", html):
        if uri in files.src_uris and page.links_to_anchors is not None:
            page.links_to_anchors.setdefault(files.src_uris[uri], {})[anchor] = f"{uri}#{anchor}"


def _uri(path: str) -> str:
    """Return the site's name for a path of the repository."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return OUTSIDE + path + ("" if path.endswith(".md") else ".source.md")


def _page(path: str) -> str:
    file = ROOT / path
    if file.is_dir():
        names = sorted(item.name for item in file.glob("[!._]*"))
        return f"# `{path}/`\n\n" + "".join(f"- [{n}]({file.name}/{n})\n" for n in names)
    if file.suffix == ".md":
        return file.read_text("utf-8")
    language = file.suffix[1:].lower() or "text"
    return f"# `{path}`\n\n``````{language}\n{file.read_text('utf-8')}\n``````\n"


def _for_site(text: str, uri: str, linked: list[str]) -> str:
    """Rewrite what GitHub and MkDocs read differently, and note the paths that are linked."""
    if "\n``````" in text:  # a page of source code
        return text
    path = uri.removeprefix(OUTSIDE) if uri.startswith(OUTSIDE) else f"docs/{uri}"

    def relink(match: re.Match[str]) -> str:
        if match[1]:  # code, which may look like a link
            return match[1]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(path), match[2]))
        if not target.startswith("docs/"):
            linked.append(target)
        return "](" + posixpath.relpath(_uri(target), posixpath.dirname(uri) or ".")

    def prose(part: str) -> str:
        # GitHub needs a bar in a table escaped even in code, where MkDocs would show the escape.
        part = re.sub(r"(?m)^\|.*", lambda row: re.sub(r"`[^`]*`", _unescaped, row[0]), part)
        return LINK.sub(relink, part)

    def block(part: str) -> str:
        part = re.sub(r"\A```(\w+) (\S+)\n", r'```\1 title="\2"\n', part)
        # Without a prompt, the commands of a console block would be greyed as its output.
        return part.replace("```console", "```sh").replace("<BLANKLINE>", "")

    return "".join((block if i % 2 else prose)(part) for i, part in enumerate(FENCE.split(text)))


def _unescaped(code: re.Match[str]) -> str:
    return code[0].replace(r"\|", "|")
