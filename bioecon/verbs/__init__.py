"""The public functions, one module each, with the `register` that makes its command.

`import bioecon` and `bioecon --help` load them all, so they import what is heavy only when called. They do so
within `guarded()`, since threads that import the same libraries at once can see them half made.
"""
