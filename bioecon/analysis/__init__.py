"""One module a question. Each turns a Problem into plain tables."""
