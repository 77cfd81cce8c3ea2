"""SeisMIC's correlation step on one day of an archive, as one MPI rank in its own environment.

    python seismic_correlate.py RECORDS STATIONXML STATIONS OUT_FOLDER RESULT.npz

It takes the first STATIONS stations. Imports and reading the StationXML are not timed.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from seismic.correlate.correlate import Correlator
from seismic.db.corr_hdf5 import CorrelationDataBase

COMPARED_STATIONS = 4
BAND_HZ = {"freqmin": 1 / 80, "freqmax": 1 / 4, "zerophase": True}


def step(module, function, **arguments):
    return {"function": f"seismic.correlate.preprocessing_{module}.{function}", "args": arguments}


def options(out, stationxml, names):
    in_time = [
        step("td", "detrend", type="linear"),
        step("td", "TDnormalization", windowLength=128, filter=False),
        step("td", "taper", type="cosine_taper", p=0.1),
    ]
    in_frequency = [
        step("fd", "spectralWhitening"),
        step("fd", "FDfilter", flimit=[1 / 160, 1 / 80, 1 / 4, 0.3]),
    ]
    correlation = {
        "subdir": "corr",
        "read_start": "2020-01-01 00:00:00.0",
        "read_end": "2020-01-02 00:00:00.0",
        "read_len": 86400,
        "read_inc": 86400,
        "sampling_rate": 1,
        "remove_response": True,
        "combination_method": "betweenStations",
        "joint_norm": False,
        "preProcessing": [step("stream", "stream_filter", ftype="bandpass", filter_option=BAND_HZ)],
        "subdivision": {
            "corr_inc": 3600,
            "corr_len": 3600,
            "recombine_subdivision": True,
            "delete_subdivision": True,
        },
        "corr_args": {
            "TDpreProcessing": in_time,
            "FDpreProcessing": in_frequency,
            "lengthToSave": 1000,
            "center_correlation": True,
            "normalize_correlation": True,
            "combinations": [],
        },
        "rotation": False,
    }
    return {
        "proj_dir": str(out),
        "sds_dir": "sds",
        "stationxml_file": str(Path(stationxml).absolute()),
        "log_subdir": "log",
        "log_level": "ERROR",
        "net": {"network": "XX", "station": list(names), "component": "*"},
        "co": correlation,
    }


def main(records, stationxml, count, out, result):
    warnings.simplefilter("ignore")
    names, out = [f"S{k:03d}" for k in range(int(count))], Path(out)
    for name in names:
        for path in Path(records).glob(f"XX.{name}..*.2020.001.mseed"):
            channel = path.name.split(".")[3]
            (folder := out / f"sds/2020/XX/{name}/{channel}.D").mkdir(parents=True)
            (folder / f"XX.{name}..{channel}.D.2020.001").symlink_to(path.absolute())
    correlator = Correlator(options(out, stationxml, names))
    start = time.perf_counter()
    correlator.pxcorr()
    seconds = time.perf_counter() - start
    traces = []
    for other in names[1:COMPARED_STATIONS]:
        (path,) = (out / "corr").glob(f"XX-XX.{names[0]}-{other}.*Z-*Z.h5")
        with CorrelationDataBase(str(path), mode="r") as stored:
            stacks = stored.get_data("XX-XX", f"{names[0]}-{other}", "*", "*", "stack_86400")
        # It stores the day's first window as a stack apart.
        traces.append(max(stacks, key=lambda one: one.stats.corr_end - one.stats.corr_start).data)
    np.savez(result, seconds=seconds, traces=traces)


if __name__ == "__main__":
    main(*sys.argv[1:])
