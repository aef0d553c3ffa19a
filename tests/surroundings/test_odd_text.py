"""Whatever `save` writes, `load` reads back."""

import pytest

import bioecon
from bioecon.io.writing import commented_toml
from models import schaefer

EVERY_KIND = "".join(map(chr, [*range(0x100), *range(0x2000, 0x2070), 0xFEFF, 0xFFFF, 0x1F41F]))


def test_any_text_survives_saving(tmp_path):
    problem = schaefer(title=EVERY_KIND, stocks={"x": {"initial": 1, "label": EVERY_KIND[::-1]}})
    bioecon.save(problem, tmp_path / "saved.toml")
    (tmp_path / "generated.toml").write_text(commented_toml(problem.to_dict(), {}), "utf-8")
    assert bioecon.load(tmp_path / "saved.toml") == bioecon.load(tmp_path / "generated.toml") == problem


@pytest.mark.parametrize(("end", "title"), [("\n", '"a\u2028b\x85'), ("\u2028", '"a')])
def test_a_unicode_line_end_is_text_within_quotes(tmp_path, end, title):
    text = bioecon.new(like="fin-whale").replace('title = "', f'title = "\\{title}').replace("\n", end)
    (tmp_path / "typed.toml").write_text(text, "utf-8")
    assert bioecon.load(tmp_path / "typed.toml").title == title + bioecon.load("fin-whale").title


def test_what_no_file_can_hold_is_refused(tmp_path):
    with pytest.raises(bioecon.InputError, match="is no letter"):
        bioecon.save(schaefer(title="\udcff"), tmp_path / "saved.toml")
    assert not list(tmp_path.iterdir())
