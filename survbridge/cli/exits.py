"""The exit codes, and the way in which a command complains."""

import click

DISAGREES, BAD_INPUT, NOT_VALIDATED = 1, 2, 3


def complain(message: str) -> None:
    """Write to the error stream, with any control characters of the user's text made harmless."""
    from survbridge.results.printing import printable

    click.echo(printable(message), err=True)
