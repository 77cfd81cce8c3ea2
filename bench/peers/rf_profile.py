"""The rf package's common-conversion-point stack: moveout, piercing points, boxes along a line."""

import numpy as np
from obspy import UTCDateTime
from rf import RFStream, get_profile_boxes
from rf.rfstream import RFTrace
from rf.simple_model import load_model

KM_PER_DEGREE = 111.195
REFERENCE_S_DEG = 6.4


def as_stream(stations):
    stream, start = RFStream(), UTCDateTime(2020, 1, 1)
    for traces in stations:
        shared = {"station_latitude": traces.lat, "station_longitude": traces.lon, "phase": "P"}
        shared |= {"delta": traces.delta_s, "channel": "BHR", "type": "rf"}
        shared |= {"starttime": start, "onset": start - traces.start_s}
        for samples, ray in zip(traces.radial, traces.table.itertuples(), strict=True):
            own = {
                "slowness": ray.slowness_s_km * KM_PER_DEGREE,
                "back_azimuth": ray.back_azimuth_deg,
            }
            stream.append(RFTrace(samples.astype(float), shared | own))
    return stream


def profile(stream, start, azimuth_deg, edges_km, width_km, depth_km):
    """The boxes' stacks. Every trace is placed by where it crosses one depth."""
    stream.ppoints(depth_km)
    stream.moveout(ref=REFERENCE_S_DEG)
    return stream.profile(get_profile_boxes(start, azimuth_deg, edges_km, width_km))


def in_depth(stack, depth_km):
    model = load_model()
    delay_s = model.calculate_delay_times(REFERENCE_S_DEG, "PS")
    # Its delays are those of the layers' bases.
    wanted_s = np.interp(depth_km, np.r_[0, model.z + model.dz], np.r_[0, delay_s])
    return np.interp(wanted_s, stack.times(reftime=stack.stats.onset), stack.data)
