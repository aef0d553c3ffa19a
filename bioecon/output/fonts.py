"""Fonts for any script: matplotlib's own DejaVu, and then whichever wide-ranging ones are installed."""

import functools
import logging

from matplotlib import font_manager

_OTHER_SCRIPTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Droid Sans Fallback",
    "WenQuanYi Zen Hei",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Nirmala UI",
    "Leelawadee UI",
    "Arial Unicode MS",
    "Noto Sans Devanagari",
    "Noto Sans Bengali",
    "Noto Sans Thai",
)


@functools.cache
def fallbacks() -> dict[str, str]:
    """The file of each installed font that has letters which DejaVu Sans lacks, by family."""
    files = {font.name: font.fname for font in font_manager.fontManager.ttflist if font.weight == 400}
    # Such fonts seldom have a bold face, and matplotlib would say so for every figure.
    logging.getLogger("matplotlib.font_manager").addFilter(
        lambda record: not any(family in record.getMessage() for family in _OTHER_SCRIPTS)
    )
    return {family: files[family] for family in _OTHER_SCRIPTS if family in files}
