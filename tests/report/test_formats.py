"""Each format, opened by a program that is not ours."""

import csv
import json
import os
import re
import shutil
import subprocess
from html import unescape
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

import bioecon
from bioecon.model.parser import parse
from bioecon.output import formats
from bioecon.output.documents.blocks import Column, Formula, Sheet
from bioecon.output.documents.layout import parts_of
from bioecon.output.documents.numerals import spoken
from bioecon.output.documents.typeset import outlines_of
from bioecon.output.management.equations import Typesetter
from models import golden_rule

pytestmark = pytest.mark.usefixtures("written")
PROBE = """<iframe src="report.html" style="width: 360px; border: 0" onload="
  const page = contentDocument, all = selector => [...page.querySelectorAll(selector)];
  document.body.textContent = JSON.stringify({
    title: page.title, heading: page.querySelector('h1').textContent, scripts: page.scripts.length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: all('img').map(image => image.naturalWidth),
    formulas: all('.formula path').map(path => path.getBBox().width),
    lost: all('nav a').filter(link => !page.querySelector(link.hash)).length,
    outside: all('[src]:not([src^=data]), [href]:not([href^=data], [href^=\\'#\\'])').length,
    text: page.body.innerText,
  })"></iframe>"""


def run(program, *arguments, **options):
    if not (path := shutil.which(program)):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run(
        [path, *map(str, arguments)], capture_output=True, timeout=300, check=False, **options
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout.decode("utf-8", "replace")


def test_the_page_alone_fits_a_phone_in_a_real_browser(awkward, folder, tmp_path):
    shutil.copy(folder / "report.html", tmp_path)
    (tmp_path / "probe.html").write_text(PROBE)
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += [
        "--disable-background-networking",
        "--disable-component-update",
        "--allow-file-access-from-files",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    dom = run(
        "chromium",
        *flags,
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        (tmp_path / "probe.html").as_uri(),
    )
    seen = json.loads(unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen["title"] == seen["heading"] == awkward.title
    assert seen["scripts"] == seen["overflow"] == seen["lost"] == seen["outside"] == 0
    assert len(seen["images"]) == len(list(folder.glob("figures/*.png"))) and all(seen["images"])
    assert len(seen["formulas"]) >= 4 and all(seen["formulas"])
    assert "_<b>: closed for the first" in seen["text"]


def test_the_pdf_has_the_user_s_words_and_every_section(awkward, folder):
    text = " ".join(run("pdftotext", "-enc", "UTF-8", folder / "report.pdf", "-").split())
    assert awkward.title in text and "=1+1 would rise" in text and "α = 0.5" in text
    headings = re.findall("<h2>(.*)</h2>", (folder / "report.html").read_text("utf-8"))
    assert len(headings) == 15 and all(heading in text for heading in headings)


def test_the_workbook_holds_numbers_formats_and_units_but_no_formula(folder):
    book = openpyxl.load_workbook(folder / "report.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert all(sheet.freeze_panes for sheet in book.worksheets[1:])
    sheet = book["Reference points"]
    assert [cell.value for cell in sheet[3]][1:3] == ["Effort: _<b> (50% & up)", "Stock: =1+1 ($x_1)"]
    assert sheet["C8"].value == pytest.approx(golden_rule()) and sheet["C8"].number_format == "#,##0.0"
    assert book["MSY by stock"]["A4"].value == "=1+1"


def test_libreoffice_shows_a_label_and_does_not_compute_it(folder, tmp_path):
    place = openpyxl.load_workbook(folder / "report.xlsx").sheetnames.index("MSY by stock") + 1
    export = f"csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true,false,false,{place}"
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    run(
        "libreoffice",
        profile,
        "--headless",
        "--convert-to",
        export,
        "--outdir",
        tmp_path,
        folder / "report.xlsx",
    )
    rows = list(csv.reader(next(tmp_path.glob("*.csv")).read_text("utf-8").splitlines()))
    assert rows[3] == ["=1+1", "$x_1", "12.50", "50.00", "0.2500", "0.80"]


def test_every_latex_table_compiles_whatever_its_script(folder, tmp_path):
    letters = "".join(map(chr, [*range(1, 0x250), *range(0x370, 0x400), *range(0x2010, 0x20C0)]))
    words = [
        *(letters[k : k + 20] for k in range(0, len(letters), 20)),
        "Треска 鱼类 🐟",
        "[1]",
        "*",
        "Đà Nẵng",
    ]
    tables = [path.read_text("utf-8") for path in folder.glob("tables/*.tex") if "path" not in path.name]
    tables += [formats.latex(pd.DataFrame({word: [word]})) for word in words]
    body = "\n\n".join(tables)
    source = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "all.tex").write_text(source, "utf-8")
    run("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex", cwd=tmp_path)
    text = run("pdftotext", "-enc", "UTF-8", tmp_path / "all.pdf", "-")
    assert all(word in text for word in ("=1+1", "50% & up", "<b>", "α", "Treska"))


def test_every_table_and_figure_has_all_its_files(written, folder):
    assert {path.name for path in folder.glob("tables/*")} == {
        f"{name}.{end}" for name in written.tables for end in ("csv", "md", "tex")
    }
    assert pd.read_csv(folder / "tables/msy_by_stock.csv")["stock"][0] == "'=1+1"
    assert pd.read_csv(folder / "tables/optimal_efforts.csv")["E"].tolist() == pytest.approx(
        written["optimal_efforts"]["E"].tolist(), rel=1e-14
    )
    assert r"\_\<b\> (50% \& up)" in (folder / "tables/reference_points.md").read_text("utf-8")
    for name in ("optimal_path", "kobe", "value_and_lowest_stock", "phase_portrait", "possible_values"):
        assert (folder / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert ElementTree.parse(folder / f"figures/{name}.svg").getroot().tag.endswith("svg")
    # Matplotlib notes each text that it draws.
    assert "<!-- Stock: =1+1 ($x_1) -->" in (folder / "figures/optimal_path.svg").read_text("utf-8")


def test_the_input_beside_the_report_is_the_problem(awkward, folder):
    assert bioecon.load(folder / "report-input.toml") == awkward


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.46332, "0.463"),
        (132683.6, "133,000"),
        (407785534, "408 million"),
        (999_999, "1 million"),
        (-0.0, "0"),
        (-2.5e-9, "−2.50e−9"),
    ],
)
def test_numbers_in_sentences(value, text):
    assert spoken(value) == text


def test_a_wide_table_is_printed_in_parts_that_lose_no_column():
    columns = [Column("name", "Name", style="text"), *(Column(f"c{k}", "Cod", "t") for k in range(40))]
    parts = parts_of(Sheet("wide", "Wide", columns, [["a", *(2.5e7 + 1e6 * k for k in range(40))]]))
    assert len(parts) > 2 and all(part.rows[0][0] == "a" for part in parts)
    assert [cell for part in parts for cell in part.rows[0][1:]] == [f"{25 + k}.00" for k in range(40)]
    assert {column.unit for part in parts for column in part.columns[1:]} == {"million t"}


@pytest.mark.parametrize(
    ("formula", "tex"),
    [
        ("a - (b - c)", r"a{}-\left(b{}-c\right)"),
        ("a/b/c", r"\dfrac{a}{b\,c}"),
        ("a*-b", r"a\,\left(-b\right)"),
        ("(-a)^2", r"{\left(-a\right)}^{2}"),
        ("-a^2", "-{a}^{2}"),
        ("(a^b)^c", r"{\left({a}^{b}\right)}^{c}"),
        ("2*3*q1", r"2\cdot3\,q_{1}"),
        ("gamma*λ_max_2", r"\gamma\,λ_{\mathit{max\_2}}"),
    ],
)
def test_typeset_formulas_keep_their_meaning(formula, tex):
    pieces = Typesetter({}).pieces(parse(formula, False))
    assert "".join(pieces).replace(" ", "") == tex
    assert outlines_of(Formula("", pieces, formula))
