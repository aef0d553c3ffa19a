"""`bioecon compare`."""

from bioecon.cli.options import Commands, analysis_command


def register(commands: Commands) -> None:
    summary = "value, yield and risk of every policy, beside the optimum"
    parser = analysis_command(
        commands,
        "compare",
        summary,
        ("compare",),
        lambda options: {"tune": options.tune, "extremes": options.extremes},
    )
    parser.add_argument("--tune", action="store_true", help="first search each policy's ranges for its best")
    parser.add_argument(
        "--no-extremes", dest="extremes", action="store_false", help="skip the worst and best cases"
    )
