"""Writes a sheet as HTML and LaTeX with Great Tables, and as a Word document with python-docx."""

from __future__ import annotations

import html
import io
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from survbridge.errors import InputError, listing, warn
from survbridge.extras import require
from survbridge.reporting.manuscript.sheet import Sheet

_INDENT, _APART = "\N{EM SPACE}", "\N{WORD JOINER}"
_MATH = {
    "≥": "geq", "≤": "leq", "≠": "neq", "≈": "approx", "∞": "infty", "→": "rightarrow",
    "←": "leftarrow", "↑": "uparrow", "↓": "downarrow", "∼": "sim", "′": "prime", "√": "surd",
    **{
        letter: name.capitalize() if letter.isupper() else name
        for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
        for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
    },
}  # fmt: skip
# What Great Tables passes on, and pdflatex would stop at or print as something else.
IN_LATEX = {
    **{sign: rf"\ensuremath{{\{name}}}" for sign, name in _MATH.items()},
    **{sign: rf"\textsuperscript{{{k}}}" for sign, k in zip("⁰⁴⁵⁶⁷⁸⁹⁺⁻", "0456789+-", strict=True)},
    **{sign: rf"\textsubscript{{{k}}}" for k, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "−": r"\ensuremath{-}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    _INDENT: r"\quad{}",
}
_BEYOND_PDFLATEX = re.compile("[^\0-\u017f–—‘’“”†‡•…‰€™]")
# TeX would join these signs to the one before, and take a row's first * as part of the line break.
_JOINED = re.compile(r"(?<=-)(?=-)|(?<=')(?=')|(?<=,)(?=,)|^(?=\*)")
_ROWS_ON_A_PAGE = 35
# The characters that fit across a page in each size of type.
_SIZES = {66: "", 78: r"\small", 86: r"\footnotesize", 100: r"\scriptsize"}
_LONG_LABEL = 32
_FULL_WIDTH = r"\LTleft=0pt\LTright=0pt"
_WORD_PORTRAIT = 92


def writer_for(path: Path) -> Callable[[Sheet], bytes]:
    """Return what writes this kind of file, unless its library is missing."""
    writers = {".html": _html, ".htm": _html, ".tex": _latex, ".docx": _word}
    ending = path.suffix.lower()
    if ending not in writers:
        raise InputError(
            f"A table's name must end in .html, .tex or .docx, but it is {path.name!r}. For the "
            "plain numbers, use to_frame()."
        )
    if ending == ".docx":
        require("docx", "python-docx", "tables", "Saving a table for Word")
    else:
        require("great_tables", "great-tables", "tables", "Saving a table as HTML or LaTeX")
    return writers[ending]


def _great_table(sheet: Sheet, text: Callable[[str], str] = str, indent: str = "") -> Any:
    from great_tables import GT

    names = [f"column{k}" for k in range(len(sheet.header))]
    cells = [
        [indent * own + text(row[0]), *map(text, row[1:])]
        for own, row in zip(sheet.indented, sheet.rows, strict=True)
    ]
    table = GT(pd.DataFrame(cells, columns=names, dtype=object), id="table")
    table = table.cols_label(dict(zip(names, map(text, sheet.header), strict=True)))
    table = table.cols_align("left", names[0]).cols_align("center", names[1:])
    for note in sheet.notes:
        table = table.tab_source_note(text(note))
    return table.tab_header(text(sheet.title)) if sheet.title else table


def _html(sheet: Sheet) -> bytes:
    from great_tables import loc, style

    levels = [k for k, own in enumerate(sheet.indented) if own]
    table = _great_table(sheet).opt_row_striping(False)
    table = table.tab_style(style.css("padding-left: 2em;"), loc.body(0, levels))
    table = table.tab_options(
        heading_align="left",
        heading_title_font_size="100%",
        heading_padding_horizontal="12px",
        table_font_size="14px",
        column_labels_font_weight="bold",
        column_labels_padding_horizontal="12px",
        table_border_top_style="none",
        table_border_bottom_style="none",
        table_body_hlines_style="none",
        data_row_padding="4px",
        data_row_padding_horizontal="12px",
        source_notes_font_size="80%",
        source_notes_padding="2px",
        source_notes_padding_horizontal="12px",
        **{f"{part}_color": "#333333" for part in _RULES},
    )
    title = html.escape(sheet.title or "Table")
    head = f'<meta charset="utf-8">\n<title>{title}</title>\n{_PAGE_STYLE}'
    body = table.as_raw_html()
    return f'<!DOCTYPE html>\n<html lang="en">\n{head}\n<body>\n{body}\n</body>\n</html>\n'.encode()


_RULES = (
    "heading_border_bottom", "column_labels_border_top", "column_labels_border_bottom",
    "table_body_border_top", "table_body_border_bottom",
)  # fmt: skip
# A long note wraps, and does not stretch the table. A number never wraps.
_PAGE_STYLE = (
    "<style>.gt_sourcenote { max-width: 0; } .gt_center { white-space: nowrap; } "
    ".gt_table { min-width: 30em; }</style>"
)


def _latex(sheet: Sheet) -> bytes:
    long = len(sheet.rows) > _ROWS_ON_A_PAGE
    table = _great_table(sheet, lambda text: _JOINED.sub(_APART, text), _INDENT)
    code = table.as_latex(use_longtable=long, tbl_pos=None if long else "htbp")
    code = code.translate(str.maketrans({**IN_LATEX, _APART: "{}"}))
    if lacking := dict.fromkeys(_BEYOND_PDFLATEX.findall(code)):
        warn(
            f"pdflatex may stop at {listing(lacking)}. Compile the table with lualatex or xelatex, "
            "in a font that has them."
        )
    # The manuscript numbers its captions and chooses its type, unless the table would not fit.
    code = re.sub(r"\\caption\*\{\s*\{\\large (.*)\}\s*\}", r"\\caption{\1}", code)
    settings, columns = _fitting_the_page(sheet)
    code = re.sub(r"\\fontsize.*\\selectfont", lambda _: settings + _FULL_WIDTH * long, code)
    code = re.sub(r"\{(@\S*)?lc+\}(?=\n)", lambda _: columns, code, count=1)
    code = code.replace(r"\begin{minipage}{\linewidth}", _NOTES)
    code = re.sub(r"\\\\\s*(?=\\end\{minipage\})", "\n", code)
    if long:  # the header is on each page, and the caption on the first
        head = r"(?s)\\toprule.*?\\midrule\S*"
        code = re.sub(head, lambda m: f"{m[0]}\n\\endfirsthead\n{m[0]}\n\\endhead", code, count=1)
    packages = "booktabs,longtable" if long else "booktabs"
    return f"% Needs \\usepackage{{{packages}}}\n{code.strip()}\n".encode()


_NOTES = r"\par\smallskip\noindent\begin{minipage}{\linewidth}\footnotesize"


def _fitting_the_page(sheet: Sheet) -> tuple[str, str]:
    """Return the size of type, and the kinds of column. Long labels wrap."""
    labels, *others = sheet.widths
    width = min(labels, _LONG_LABEL) + sum(others) + len(sheet.header)
    size = next((size for most, size in _SIZES.items() if width <= most), None)
    if size is None:
        warn("The table may be wider than a page. Give it fewer columns, or turn the page.")
        size = r"\scriptsize"
    first = rf"p{{{_LONG_LABEL / width:.2f}\linewidth}}" if labels > _LONG_LABEL else "l"
    return rf"\tabcolsep=3pt{size}", rf"{{@{{\extracolsep{{\fill}}}}{first}{'c' * len(others)}}}"


def _word(sheet: Sheet) -> bytes:
    import docx
    from docx.enum.section import WD_ORIENT
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Emu, Inches, Pt

    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    normal: Any = document.styles["Normal"]
    normal.font.name, normal.font.size = "Times New Roman", Pt(10)
    normal.paragraph_format.space_before = normal.paragraph_format.space_after = Pt(2)
    normal.paragraph_format.line_spacing = 1
    page: Any = document.sections[0]
    page.left_margin = page.right_margin = Inches(1)
    # A long label may wrap, and a number may not.
    widths = [min(sheet.widths[0], _LONG_LABEL) + 3, *(width + 4 for width in sheet.widths[1:])]
    if sum(widths) > _WORD_PORTRAIT:
        page.orientation = WD_ORIENT.LANDSCAPE
        page.page_width, page.page_height = page.page_height, page.page_width
    if sheet.title:
        heading = document.add_paragraph()
        heading.add_run(sheet.title).bold = heading.paragraph_format.keep_with_next = True
    table = document.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Emu(int((page.page_width - Inches(2)) * width / sum(widths)))
    rows = list(zip((sheet.header, *sheet.rows), (False, *sheet.indented), strict=True))
    for place, (texts, indented) in enumerate(rows):
        row = table.add_row()
        for tag in ["w:cantSplit", "w:tblHeader"][: 1 + (not place)]:  # the header is on each page
            row._tr.get_or_add_trPr().append(_element(tag))
        rules = ["top", "bottom"] if not place else ["bottom"] * (place == len(sheet.rows))
        for k, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph.add_run(text).bold = not place or None
            paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER if k else WD_ALIGN_PARAGRAPH.LEFT
            paragraph.paragraph_format.left_indent = Pt(12) if indented and not k else None
            paragraph.paragraph_format.keep_with_next = not any(texts[1:]) or None
            if rules:
                borders = _element("w:tcBorders")
                borders.extend(_element(f"w:{side}", val="single", sz="8") for side in rules)
                cell._tc.get_or_add_tcPr().append(borders)
    for note in sheet.notes:
        document.add_paragraph().add_run(note).font.size = Pt(8)
    stream = io.BytesIO()
    document.save(stream)
    return stream.getvalue()


def _element(tag: str, **attributes: str) -> Any:
    """Make a piece of Word's XML for which python-docx has no method."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    return OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})
