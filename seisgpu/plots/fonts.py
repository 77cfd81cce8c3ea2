"""Fonts for names in scripts that Matplotlib's own font lacks, such as Chinese."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from seisgpu.progress import log


class FontFindingFigure(Figure):
    def draw(self, renderer: RendererBase) -> None:
        if not getattr(self, "_has_fonts", False):
            self._has_fonts = True
            _add_fonts(self)
        super().draw(renderer)


def _add_fonts(figure: Figure) -> None:
    boxed = []
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        known = _letters_of(str(font_manager.findfont(text.get_fontproperties())))
        lacking = {x for x in text.get_text() if x.isprintable() and ord(x) not in known}
        families = list(dict.fromkeys(map(_family_with, sorted(lacking))))
        if any(families):
            text.set_fontfamily([*text.get_fontfamily(), *filter(None, families)])
        if "" in families:
            boxed.append(text.get_text())
    if boxed:
        log.warning(
            "No installed font has the letters of %r, which are drawn as boxes. Install one, such "
            "as Noto Sans CJK for Chinese.",
            boxed[0][:60],
        )


@cache
def _family_with(letter: str) -> str:
    """Matplotlib caches its list of fonts, and may not know one that is newly installed."""
    manager = font_manager.fontManager
    for _ in range(2):
        for font in sorted(manager.ttflist, key=lambda x: ("Sans" not in x.name, x.name)):
            is_plain = font.style == "normal" and "Last Resort" not in font.name
            if is_plain and ord(letter) in _letters_of(font.fname):
                return str(font.name)
        _add_new_fonts()
    return ""


@cache
def _add_new_fonts() -> None:
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):  # not every font can be scaled
            manager.addfont(path)


@cache
def _letters_of(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
