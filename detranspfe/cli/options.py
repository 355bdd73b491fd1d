"""Options that several commands share."""

from pathlib import Path

import click

FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)
PLAN = click.Path(path_type=Path)  # a result folder stands for its best plan

config_argument = click.argument("config", type=FILE)
plan_argument = click.argument("plan", type=PLAN)
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a config key, such as assignment.dispersion=0.1. Repeatable.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
jobs_option = click.option(
    "--jobs", type=click.IntRange(min=1), metavar="N", help="CPUs to use.  [default: all that are allocated]"
)
out_option = click.option(
    "--out", type=FOLDER, metavar="DIR", help="The result folder.  [default: runs/ and the config's name]"
)
archive_option = click.option(
    "--archive", is_flag=True, help="Move the results of other inputs to earlier/N in the folder, and go on."
)
format_option = click.option(
    "--format",
    "table_format",
    type=click.Choice(["csv", "parquet", "both"]),
    default="csv",
    show_default=True,
    help="The format of the tables.",
)
route_option = click.option(
    "--route",
    "routes",
    multiple=True,
    metavar="J1,J2,...",
    help="Draw a time-space diagram through these junctions, in place of the busiest routes. Repeatable.",
)
