"""What a store records of its own making: the account, and what a later run needs to extend it."""

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from seisgpu.io.correlations.rows import KIND, VERSION
from seisgpu.noise.account import Account

EDGE_SPECTRA = "resume/spectra"


@dataclass(frozen=True)
class Ledger:
    recipe: str  # as JSON
    run_key: str  # the digest of every input and setting
    account: Account  # its first stations are those that the pairs count
    status: np.ndarray  # text (station, day)
    station1: np.ndarray
    station2: np.ndarray
    substack_starts: np.ndarray  # days
    edge_sizes: dict[int, int]  # the bytes of each station-day in `EDGE_SPECTRA`, by key, in order

    def attributes(self) -> dict[str, str]:
        return {"recipe": self.recipe, "run_key": self.run_key}

    def tables(self) -> dict[str, np.ndarray]:
        """Those that are known only when every day has been read."""
        account = self.account
        reasons = sorted({*self.status.flat, *account.faults.flat})
        encode = np.vectorize({text: at for at, text in enumerate(reasons)}.get, [np.uint8])
        return {
            "account/station": np.array(account.stations),
            "account/day": account.days,
            "account/reasons": np.array(reasons),
            "account/status": encode(self.status),
            "account/fault": encode(account.faults),
            "account/windows": account.windows,
            "account/key": account.keys,
            "resume/key": np.array(list(self.edge_sizes), np.uint64),
            "resume/bytes": np.array(list(self.edge_sizes.values()), np.int64),
        }


def read_ledger(path: Path) -> Ledger | None:
    """None unless `path` is a sound store that `correlate` wrote in this format."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            if (file.attrs["seisgpu_format"], file.attrs["format_version"]) != (KIND, VERSION):
                return None
            group = file["account"]
            reasons = group["reasons"].asstr()[:]
            account = Account(
                tuple(group["station"].asstr()[:]),
                group["day"][:],
                group["key"][:],
                group["windows"][:],
                reasons[group["fault"][:]],
            )
            edges = zip(
                file["resume/key"][:].tolist(), file["resume/bytes"][:].tolist(), strict=True
            )
            return Ledger(
                file.attrs["recipe"],
                file.attrs["run_key"],
                account,
                reasons[group["status"][:]],
                file["pairs/station1"][:],
                file["pairs/station2"][:],
                file["substacks/start_day"][:],
                dict(edges),
            )
    except (OSError, KeyError):
        return None


def count_stacked_pairs(path: Path) -> int:
    with h5py.File(path, "r", locking=False) as file:
        return int(np.count_nonzero(file["pairs/days"][:]))
