"""The command line: `main` runs the commands that the verbs put together from `options` and `values`."""
