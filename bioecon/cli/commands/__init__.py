"""One module a command. Each has `register(commands)` and imports nothing heavy."""
