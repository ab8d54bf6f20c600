"""A manuscript as a Word file."""

# python-docx has no public way to bookmarks, borders, repeated rows or alternative text.
# ruff: noqa: SLF001

import io
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX
from docx.shared import Inches, Mm

from frzoo.formats import printable
from frzoo.reporting.content import markup
from frzoo.reporting.documents.blocks import (
    SUPPLEMENT,
    Block,
    Picture,
    Table,
    Text,
    heading,
    numbered,
)
from frzoo.reporting.documents.manuscript import TEXT_WIDTH, manuscript
from frzoo.reporting.documents.word_equations import add_element, add_equation
from frzoo.reporting.documents.word_template import add_field, blank_document
from frzoo.reporting.figures import saving
from frzoo.reporting.figures.style import FigureStyle
from frzoo.results.result import Result
from frzoo.runtime.seals import seal

_DPI, _TALLEST = 300, Mm(200)
# How many fit across a table, and the most rows that are kept on one page.
_LETTERS, _UNBROKEN = 110, 20


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    """Give each column room for its longest cell, and wrap the widest ones until all fit."""
    size = max(map(len, rows))
    texts = [[markup.typeset(cell) for cell in row] for row in rows if len(row) == size]
    columns = [["".join(x for x, _ in markup.runs(y)) for y in z] for z in zip(*texts, strict=True)]
    words = [max(len(word) for cell in x for word in cell.split(" ")) for x in columns]
    least = np.minimum(words, 22) + 4
    # A title may take two lines.
    wanted = np.array([max([len(x[0]) // 2, *map(len, x[1:])]) for x in columns]) + 2
    choices = (np.maximum(least, np.minimum(wanted, cap)) for cap in range(_LETTERS, 0, -1))
    letters = next((x for x in choices if x.sum() <= _LETTERS), least)
    return [int(Mm(TEXT_WIDTH) * share) for share in letters / letters.sum()]


def _rule(row: Any, edge: str) -> None:
    for cell in row._tr.tc_lst:
        properties = cell.get_or_add_tcPr()
        borders = properties.xpath("w:tcBorders") or [add_element(properties, "w:tcBorders")]
        add_element(borders[0], f"w:{edge}", val="single", sz="6", color="000000")


class _Writer:
    """Appends blocks to a document. `italic` are the names that stand in italics in the prose."""

    def __init__(self, blocks: list[Block], italic: list[str]) -> None:
        self.document, self._numbers = blank_document(), numbered(blocks)
        names = "|".join(map(re.escape, sorted(italic, key=len, reverse=True)))
        self._italic = re.compile(rf"(?<!\w)({names or '(?!)'})(?!\w)")

    def _bookmark(self, key: str) -> str:
        return "_Ref{}{}".format(*self._numbers[key]).replace(" ", "")

    def _add_citation(self, paragraph: Any, keys: list[str]) -> None:
        """Cite the main text first, and each kind in order."""
        known = {key for key in keys if key in self._numbers}
        order = sorted(known, key=lambda x: (self._numbers[x][0][-1], self._numbers[x]))
        opening, last = " (", next((run for run in reversed(paragraph.runs) if run.text), None)
        if known and last and last.text.endswith(")"):
            opening, last.text = "; ", last.text[:-1]
        for number, key in enumerate(order):
            paragraph.add_run(", " if number else opening)
            shown = "{}{}".format(*self._numbers[key])
            add_field(paragraph, f"REF {self._bookmark(key)} \\h \\* MERGEFORMAT", shown)
        paragraph.add_run(")" if known else "")

    def _add_text(self, paragraph: Any, text: str, *, bold: bool = False) -> None:
        for part, marks in markup.runs(markup.typeset(text)):
            if markup.CITATION in marks:
                self._add_citation(paragraph, json.loads(part))
            elif markup.DISPLAY in marks:
                add_equation(paragraph._p, part)
            else:
                for number, piece in enumerate(self._italic.split(part)):
                    font = paragraph.add_run(printable(piece)).font
                    font.bold = bold or None
                    font.italic = markup.ITALIC in marks or bool(number % 2) or None
                    if markup.RAISED in marks:
                        font.superscript = True
                    elif markup.LOWERED in marks:
                        font.subscript = True
                    if markup.TO_FILL_IN in marks:
                        font.highlight_color = WD_COLOR_INDEX.YELLOW

    def _add_caption(self, key: str, text: str) -> Any:
        paragraph, (kind, number) = self.document.add_paragraph(style="Caption"), self._numbers[key]
        place = str(list(self._numbers).index(key))
        add_element(paragraph._p, "w:bookmarkStart", id=place, name=self._bookmark(key))
        paragraph.add_run(kind).bold = True
        add_field(paragraph, f"SEQ {kind.replace(' ', '')} \\* ARABIC", str(number)).bold = True
        add_element(paragraph._p, "w:bookmarkEnd", id=place)
        self._add_text(paragraph, f". {text}")
        return paragraph

    def _add_table(self, block: Table) -> None:
        self._add_caption(block.key, block.caption).paragraph_format.keep_with_next = True
        widths, count = _widths(block.rows), len(block.rows)
        table = self.document.add_table(count, len(widths))
        style = self.document.styles["Table Text"]
        table.autofit = False
        for column, width in zip(table.columns, widths, strict=True):
            column.width = width
        for number, (row, texts) in enumerate(zip(table.rows, block.rows, strict=True)):
            add_element(row._tr.get_or_add_trPr(), "w:cantSplit")
            cells = row.cells
            for cell, width in zip(cells, widths, strict=True):
                cell.width = width
                # By its id, since python-docx would search all the styles for each cell.
                cell.paragraphs[0]._p.style = style.style_id
            if len(texts) == 1 < len(cells):
                cells[0].merge(cells[-1])
            for cell, text in zip(cells, texts, strict=False):
                for place, line in enumerate(text.split("\n")):
                    paragraph = cell.add_paragraph(style=style) if place else cell.paragraphs[0]
                    kept = number < count - 1 < _UNBROKEN or len(texts) == 1
                    paragraph.paragraph_format.keep_with_next = kept
                    self._add_text(paragraph, line, bold=number in block.headers)
            if not number or len(texts) == 1 < len(cells):
                _rule(row, "top")
            if number in (*block.headers, count - 1):
                _rule(row, "bottom")
        if list(block.headers) == [0]:
            add_element(table.rows[0]._tr.get_or_add_trPr(), "w:tblHeader")
        self.document.add_paragraph(style=style)

    def _add_picture(self, block: Picture) -> None:
        figure, caption = block.drawing.figure, block.drawing.caption
        image, (width, height) = io.BytesIO(), figure.get_size_inches()
        # Drawn anew at the page's size, so that the lettering does not shrink.
        scale = min(1, Mm(TEXT_WIDTH) / Inches(width), _TALLEST / Inches(height))
        figure.set_size_inches(scale * width, scale * height)
        saving.warn_of_missing_letters(figure)
        figure.savefig(image, format="png", dpi=_DPI)
        paragraph = self.document.add_paragraph()
        shape = paragraph.add_run().add_picture(image, width=Inches(scale * width))
        shape._inline.docPr.set("descr", printable(caption))
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        paragraph.paragraph_format.keep_with_next = True
        self._add_caption(block.key, caption)

    def add(self, block: Block) -> None:
        if isinstance(block, Text):
            paragraph = self.document.add_paragraph(style=block.style)
            paragraph.paragraph_format.page_break_before = block == heading(SUPPLEMENT) or None
            self._add_text(paragraph, block.text)
        elif isinstance(block, Table):
            self._add_table(block)
        else:
            self._add_picture(block)


def write_word(result: Result, figures: dict[str, Any], style: FigureStyle, path: Path) -> None:
    """Write the manuscript and its supplement."""
    italic = [
        level
        for column, levels in saving.nameable(result).items()
        for level in levels
        if style.is_italic(column, level) and level[:1].isalpha() and len(level) > 2
    ]
    with saving.paper_style():
        blocks = manuscript(result, figures, style)
        writer = _Writer(blocks, italic)
        for block in blocks:
            writer.add(block)
    writer.document.save(str(path))
    seal(path)
