"""From ObsPy Streams to a dispersion figure, with no file in between.

python streams_to_dispersion.py "records/*" stations.xml ftan.png
"""

import sys

import obspy

import seisgpu

records, stations, image = sys.argv[1:]
stream = obspy.read(records)
inventory = obspy.read_inventory(stations)

ccf = seisgpu.correlate(stream, stations=inventory)
print(ccf)

paths = seisgpu.dispersion(ccf, periods=[8, 10, 12, 14, 16], min_snr=5)
print("Picks:", seisgpu.counts(paths)["picks"])
print(paths[paths["status"] == "ok"].groupby("period_s")["phase_km_s"].median())

seisgpu.figures(paths)["ftan"].savefig(image)
