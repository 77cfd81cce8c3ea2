"""NoisePy's correlation step on one day of an archive. Runs in NoisePy's own environment.

    python noisepy_correlate.py RECORDS STATIONXML STATIONS OUT_FOLDER RESULT.npz

It takes the first STATIONS stations. Imports and reading the StationXML are not timed.
"""

import logging
import sys
import time
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import obspy
from datetimerange import DateTimeRange
from noisepy.seis import cross_correlate
from noisepy.seis.io.datatypes import Channel, ChannelData, ChannelType, ConfigParameters, Station
from noisepy.seis.io.numpystore import NumpyCCStore
from noisepy.seis.io.stores import RawDataStore

START = datetime(2020, 1, 1, tzinfo=timezone.utc)  # noqa: UP017 (Python 3.10)
DAY = DateTimeRange(START, START + timedelta(days=1))
COMPARED_STATIONS = 4


class DayFiles(RawDataStore):
    def __init__(self, records, stationxml, count):
        self.records, inventory = Path(records), obspy.read_inventory(stationxml)
        self.channels, self.inventories = [], {}
        for site in inventory[0][:count]:
            station = Station(inventory[0].code, site.code, site.latitude, site.longitude, 0.0)
            self.channels += [Channel(ChannelType(channel.code), station) for channel in site]
            self.inventories[station] = inventory.select(station=site.code)

    def get_timespans(self):
        return [DAY]

    def get_channels(self, timespan):
        return self.channels

    def get_inventory(self, timespan, station):
        return self.inventories[station]

    def read_data(self, timespan, chan):
        path = self.records / f"{chan.station}..{chan.type.name}.{START:%Y.%j}.mseed"
        return ChannelData(obspy.read(str(path), format="MSEED"))


def main(records, stationxml, count, out, result):
    logging.disable(logging.INFO)
    raw, store = DayFiles(records, stationxml, int(count)), NumpyCCStore(out)
    settings = ConfigParameters(
        start_date=DAY.start_datetime,
        end_date=DAY.end_datetime,
        sampling_rate=1.0,
        cc_len=3600,
        step=3600.0,
        maxlag=1000,
        freqmin=1 / 80,
        freqmax=1 / 4,
        time_norm="rma",
        smooth_N=64,
        freq_norm="rma",
    )
    start = time.perf_counter()
    cross_correlate(raw, settings, store, pair_filter=lambda a, b: a.station != b.station)
    seconds = time.perf_counter() - start
    first, *others = list(raw.inventories)[:COMPARED_STATIONS]
    traces = [
        one.data.ravel()
        for other in others
        for one in store.read(DAY, first, other)
        if one.src.get_orientation() == one.rec.get_orientation() == "Z"
    ]
    np.savez(result, seconds=seconds, traces=traces)


if __name__ == "__main__":
    main(*sys.argv[1:])
