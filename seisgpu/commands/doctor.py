"""`doctor`."""

from seisgpu.commands import Argument, Command

COMMAND = Command(
    help="""Report the libraries and back ends found, and whether they agree on small test jobs.

    The exit status is 1 if a check fails. Having no GPU is not a failure.
    """,
    arguments={
        "bench": Argument("Time both back ends for about a minute, and tell --backend auto.")
    },
)
