"""The command line: arguments in, one verb called, a table out."""
