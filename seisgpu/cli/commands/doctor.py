"""`seisgpu doctor`."""

import seisgpu


def command() -> None:
    """Report the libraries and back ends found, and whether they agree on small test jobs.

    The exit status is 1 if a check fails. Having no GPU is not a failure.
    """
    health = seisgpu.doctor()
    print(health)
    if not health.ok:
        failed = ", ".join(one.subject for one in health.findings if one.status == "failed")
        raise seisgpu.BackendError(
            f"These checks failed: {failed}. --backend cpu avoids the GPU, and SEISGPU_ISA "
            "chooses the instruction set; for anything else, install seisgpu again."
        )
