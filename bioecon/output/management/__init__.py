"""The management report: the words, tables and figures that present a study."""
