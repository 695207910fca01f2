"""Tables as Markdown and LaTeX, in which users' text stays text."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from .document import Table

_ROWS_OF_A_PAGE = 40
_PROSE_SHARE = 0.5
"""Of the line's width, for the columns that are set as paragraphs."""
_SYMBOLS = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{mark: f"${mark}$" for mark in "<>|"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': "''",
    "‘": "`",  # noqa: RUF001
    "’": "'",
    "“": "``",
    "”": "''",
    "–": "--",
    "—": "---",
    "…": r"\ldots{}",
    "−": "$-$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "°": r"$^\circ$",
    "′": "$'$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "√": r"$\surd$",
    "→": r"$\to$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "µ": r"$\mu$",
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}"},
}
_ACCENTS = {
    **{"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u"},
    **{"\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c"},
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_FIT_TO_LINE = (
    r"\ifdim\wd0>\linewidth\ifdefined\resizebox\resizebox{\linewidth}{!}{\usebox0}"
    r"\else\usebox0\fi\else\usebox0\fi"
)
_PREAMBLE = [
    r"% Needs \usepackage{booktabs}, and graphicx and longtable for wide and long tables.",
    "",
]


def markdown(tables: Mapping[str, Table]) -> str:
    lines = []
    for title, table in tables.items():
        rule = [":--" if k < table.left else "--:" for k in range(len(table.header))]
        rows = [[markdown_text(cell) for cell in table.header], rule]
        for position, row in enumerate(table.rows):
            cells = [markdown_text(cell) for cell in row]
            if position in table.highlighted:
                cells = [f"**{cell}**" if cell else "" for cell in cells]
            rows.append(cells)
        lines += [f"## {markdown_text(title)}", ""]
        lines += [f"| {' | '.join(row)} |" for row in rows]
        lines.append("")
        if table.note:
            lines += [markdown_text(table.note), ""]
    return "\n".join(lines)


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(text.split()))


def latex(tables: Mapping[str, Table]) -> str:
    """Give the tables in plain ASCII, for a paper to input. Highlighted rows are bold."""
    lines = list(_PREAMBLE)
    for title, table in tables.items():
        caption = rf"\caption{{{latex_text(f'{title}. {table.note}')}}}"
        head = [r"\toprule", _latex_row(table.header), r"\midrule"]
        body = [_latex_row(row, bold=k in table.highlighted) for k, row in enumerate(table.rows)]
        columns = _column_types(table)
        if len(body) > _ROWS_OF_A_PAGE:
            lines += [r"{\scriptsize\setlength{\tabcolsep}{3pt}", rf"\begin{{longtable}}{columns}"]
            lines += [caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead", *body]
            lines += [r"\bottomrule", r"\end{longtable}}", ""]
            continue
        # The box shrinks a table that is too wide, and leaves any other as it is.
        lines += [r"\begin{table}[htbp]", r"\centering\small", caption]
        lines += [rf"\sbox0{{\begin{{tabular}}{columns}", *head, *body, r"\bottomrule"]
        lines += [r"\end{tabular}}", _FIT_TO_LINE, r"\end{table}", ""]
    return "\n".join(lines)


def _column_types(table: Table) -> str:
    types = ["l" if position < table.left else "r" for position in range(len(table.header))]
    prose = table.prose_columns
    for position in prose:
        types[position] = rf"p{{{_PROSE_SHARE / len(prose):.2f}\linewidth}}"
    return f"{{{''.join(types)}}}"


def _latex_row(cells: Sequence[str], *, bold: bool = False) -> str:
    texts = [latex_text(cell) for cell in cells]
    if bold:
        texts = [rf"\textbf{{{text}}}" for text in texts]
    return " & ".join(texts) + r" \\"


def latex_text(text: str) -> str:
    plain = unicodedata.normalize("NFC", " ".join(text.split()))
    with_minus_signs = re.sub(r"(?<![\w-])-(?=\d)", "−", plain)
    return "".join(map(_latex_character, with_minus_signs))


def _latex_character(character: str) -> str:
    """One that LaTeX's own fonts lack is shown by its code, so that the file always compiles."""
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii() and character.isprintable():
        return character
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.capitalize() if character.isupper() else name.lower()}$"
    parts = unicodedata.normalize("NFD", character)
    base, accent = parts[0], parts[1:]
    if base.isascii() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{base}}}"
    placement = unicodedata.decomposition(character).partition(" ")[0]
    if placement in ("<sub>", "<super>"):
        command = "textsubscript" if placement == "<sub>" else "textsuperscript"
        return f"\\{command}{{{latex_text(unicodedata.normalize('NFKD', character))}}}"
    return f"(U+{ord(character):04X})"
