"""A document of sections, tables, figures and formulas, written as a page, a PDF and a workbook."""
