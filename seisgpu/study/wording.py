"""The commands' messages name flags. In a study they should name the file's settings."""

import difflib
import re
from collections.abc import Iterable

from seisgpu.settings import FLAG, Settings, keywords_of
from seisgpu.study.settings import DataSettings

_RESULTS = ("diagnosis", "maps", "zh", "rf", "hk")  # which the study hands on by itself
_FLAGS_OF_RUN = ("backend", "threads", "memory", "scheduler", "overwrite")


def nearest(name: str, known: Iterable[str]) -> str:
    return difflib.get_close_matches(name[:100].lower(), list(known), n=1, cutoff=0)[0]


def as_settings(message: str, kind: type[Settings]) -> str:
    """`--min-snr` becomes `min_snr`, and `--no-response` becomes `response = false`."""

    def reworded(flag: re.Match[str]) -> str:
        keyword = "results" if flag[2] == "out" else flag[2].replace("-", "_")
        if keyword not in keywords_of(kind):
            if keyword in _FLAGS_OF_RUN:
                return flag[0]
            if keyword in _RESULTS:
                return keyword
            if keyword in DataSettings.model_fields:
                return f"`{keyword}` in [data]"
        return f"`{keyword} = false`" if flag[1] else f"`{keyword}`"

    return FLAG.sub(reworded, message)
