# scripts/reference.py writes this file.
# ruff: noqa
# fmt: off
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, overload

import obspy
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from seisgpu.errors import BackendError as BackendError
from seisgpu.errors import InputError as InputError
from seisgpu.errors import SeisgpuError as SeisgpuError
from seisgpu.version import __version__ as __version__
from seisgpu.data.correlations import Correlations as Correlations
from seisgpu.progress import Counts as Counts
from seisgpu.data.receiver_functions import ReceiverFunctions as ReceiverFunctions
from seisgpu.data.receiver_set import ReceiverFunctionSet as ReceiverFunctionSet
from seisgpu.workflow.scan import Scan as Scan
from seisgpu.earth.surface_waves import SurfaceWaves as SurfaceWaves
from seisgpu.workflow.synthetics import Synthetics as Synthetics
from seisgpu.compute.health import Health
from seisgpu import arrays as arrays

_Path = str | os.PathLike[str]

def demo(
    folder: _Path = 'demo',
    *,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
) -> pd.DataFrame:
    """Simulate an array into `folder`, run `folder`/study.toml, and return what `run` does.

    A folder that already holds the demo keeps its records and any edits of its study file.
    """

def doctor(
    *,
    bench: bool = False,
    threads: int | None = None,
) -> Health:
    """Run small test jobs on each instruction set and on the GPU, and compare the results.

    The result prints as a report. Its `ok` is false if a back end fails or disagrees, or a library
    is missing; having no GPU is no fault. Its `findings` have a `subject`, `status` and `detail`.

    `bench` also times three stages on each back end, for about a minute. The report gains their
    `timings`, and `backend="auto"` goes by them on this machine from then on.
    """

def init(
    folder: _Path,
    preset: Any = None,
    *,
    records: _Path | Iterable[_Path] | None = None,
    stations: _Path | Iterable[_Path] | None = None,
    earthquakes: _Path | Iterable[_Path] | None = None,
    events: _Path | Iterable[_Path] | None = None,
    region: Any = None,
    start: Any = None,
    end: Any = None,
    networks: Any = None,
    provider: Any = None,
) -> Path:
    """Write `folder`/study.toml, with a published study's settings if `preset` names one.

    `records` to `events` fill in the file's [data], and `region` to `provider` its [download].
    An existing study file is never replaced.
    """

def run(
    study: _Path,
    *,
    dry_run: bool = False,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    memory: Any = None,
    scheduler: Any = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Run a study file, and return each stage's `status`, its `reason` and its `seconds`.

    Stages whose inputs and settings are unchanged are not redone, so the same call resumes an
    interrupted run. A dry run writes nothing, and says what a real one would do.
    """

def download(
    out: _Path,
    *,
    dry_run: bool = False,
    overwrite: bool = False,
    start: Any = None,
    end: Any = None,
    select: Sequence[str] | str | None = (),
    exclude: Sequence[str] | str | None = (),
    channels: Sequence[str] | str | None = ('BH?', 'HH?', 'EH?', 'SH?', 'LH?'),
    locations: Sequence[str] | str | None = (),
    provider: Any = 'EARTHSCOPE',
    region: ArrayLike | None = None,
    networks: Sequence[str] | str | None = (),
    events: bool | None = False,
    continuous: bool | None = None,
    event_provider: Any = None,
    min_magnitude: float | None = 5.5,
    distance: ArrayLike | None = (10.0, 160.0),
    window: ArrayLike | None = None,
    credentials: Any = None,
    max_size: float | None = 100.0,
    connections: int | None = 3,
    retries: int | None = 3,
    timeout: float | None = 120.0,
    ask_again: bool | None = False,
) -> pd.DataFrame:
    """Fetch days or earthquakes' windows into the folder `out`. Return a row for each file.

    What is there is not fetched again, so the same call resumes. A dry run only states the size.

    Settings
    --------
    start : text, needed
        First day or time (UTC).
    end : text, needed
        Last day, or the time to stop (UTC).
    select : names
        Stations to use, as STA or NET.STA, with * and ?. Default: all.
    exclude : names
        Stations to leave out, written as for `select`.
    channels : names, default ('BH?', 'HH?', 'EH?', 'SH?', 'LH?')
        Channels, the preferred first. Each station gives one sensor. LH? is 1 Hz, and small.
    locations : names
        Location codes to use, the preferred first; -- is the empty code. Default: all.
    provider : text, default 'EARTHSCOPE'
        An FDSN service: a name that ObsPy knows, or an address.
    region : numbers, in degrees
        West, east, south and north of the stations. It may cross 180.
    networks : names
        Network codes, with * and ?. Default: all.
    events : bool, default False
        Fetch a catalogue, and a window of each earthquake in it.
    continuous : bool
        Fetch whole days. Default: unless `events` is given.
    event_provider : text
        The service of the catalogue. Default: `provider` if that is an address, or else USGS.
    min_magnitude : float, default 5.5
        Smallest earthquake.
    distance : numbers, in degrees, default (10.0, 160.0)
        Nearest and farthest event.
    window : numbers, in s
        An earthquake's window, from P, as -100,200. Default: from before the origin to after the
        surface waves.
    credentials : text
        A file that holds USER:PASSWORD, for restricted data. Default: SEISGPU_FDSN_USER and
        SEISGPU_FDSN_PASSWORD in the environment.
    max_size : float, default 100.0
        Refuse a download of more than this.
    connections : int, default 3
        Requests at once.
    retries : int, default 3
        Further tries of a request that fails.
    timeout : float, in s, default 120.0
        How long to wait for a reply.
    ask_again : bool, default False
        Ask again for what an earlier run was told does not exist.
    """

def scan(
    data: _Path | obspy.Stream | obspy.Trace | Iterable[_Path | obspy.Stream | obspy.Trace],
    out: _Path | None = None,
    *,
    stations: _Path | obspy.Inventory | pd.DataFrame | Iterable[_Path | obspy.Inventory | pd.DataFrame] | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    start: Any = None,
    end: Any = None,
    select: Sequence[str] | str | None = (),
    exclude: Sequence[str] | str | None = (),
    channels: Sequence[str] | str | None = (),
    locations: Sequence[str] | str | None = (),
    min_distance: float | None = 0.0,
    max_distance: float | None = None,
    pairs: Any = None,
    self: bool | None = False,
    components: Literal['Z', 'ZNE'] | None = None,
    response: bool | None = True,
    rate: float | None = 1.0,
    band: ArrayLike | None = None,
    window: float | None = None,
    overlap: float | None = 0.0,
    max_gap: float | None = 0.0,
    max_lag: float | None = None,
    normalise: Literal['running-mean', 'one-bit', 'phase', 'none'] | None = 'running-mean',
    normalise_band: ArrayLike | None = None,
    normalise_window: float | None = None,
    normalise_floor: float | None = 2.0,
    whiten: bool | None = True,
    whiten_width: float | None = None,
    stack: Literal['linear', 'pws', 'tfpws', 'robust'] | None = 'linear',
    power: float | None = 2.0,
    substacks: bool | None = None,
    substack_days: int | None = None,
    substack_hours: float | None = None,
    substack_components: Sequence[str] | str | None = ('ZZ',),
    append: bool | None = False,
    memory: int | None = None,
) -> Scan:
    """List an archive from its headers alone. The arguments and settings are `correlate`'s.

    `out` is a folder for the tables and figures, or the name of the table or of the main figure.

    Settings
    --------
    start : text
        First day or time to use (UTC).
    end : text
        Last day to use, or the time to stop (UTC).
    select : names
        Stations to use, as STA or NET.STA, with * and ?. Default: all.
    exclude : names
        Stations to leave out, written as for `select`.
    channels : names
        Channels to use, the preferred first, as in HH?,BH?. Default: every seismometer's.
    locations : names
        Location codes to use, the preferred first; -- is the empty code. Default: all.
    min_distance : float, in km, default 0.0
        Shortest distance of a pair.
    max_distance : float, in km
        Longest distance of a pair. Default: any.
    pairs : text
        A table of the pairs to correlate: station1, station2. Default: all.
    self : bool, default False
        Also correlate each station with itself, without whitening. R is north, T east.
    components : {'Z', 'ZNE'}
        Z gives ZZ; ZNE gives nine components. Default: ZNE if a station has them.
    response : bool, default True
        Remove the instrument response.
    rate : float, in Hz, default 1.0
        Sampling rate to work at. Without it or a band, an array under 12 km across gets a higher
        one that suits its size.
    band : numbers, in s
        Shortest and longest period passed in full. Default: 4 to 80 s at 1 Hz; at higher rates,
        from 4 samples to what the array's width can hold.
    window : float, in s
        Length of a window. Default: 45 longest periods, and at least twice the lag.
    overlap : float, default 0.0
        Share of a window that the next one repeats.
    max_gap : float, in s, default 0.0
        Missing time that a window may hold.
    max_lag : float, in s
        Longest lag. Default: slow waves across the array, and 8 longest periods more.
    normalise : {'running-mean', 'one-bit', 'phase', 'none'}, default 'running-mean'
        Time normalisation, with weights that a station's components share.
    normalise_band : numbers, in s
        Periods whose running mean is the weight. Default: the larger of the whole band's and its
        earthquake part's (15 to 50 s at 1 Hz).
    normalise_window : float, in s
        Length of the running mean. Default: 1.6 longest periods.
    normalise_floor : float, default 2.0
        Least weight, in medians of the day. 0 is the usual published form, which biases Z/H.
    whiten : bool, default True
        Divide by the components' mean smoothed amplitude spectrum.
    whiten_width : float, in Hz
        Width of that smoothing. Default: half the lowest frequency.
    stack : {'linear', 'pws', 'tfpws', 'robust'}, default 'linear'
        A phase-weighted or robust stack of the sub-stacks, made beside the linear one.
    power : float, default 2.0
        Exponent of the coherence in a phase-weighted stack.
    substacks : bool
        Keep sub-stacks. Default: unless the stack is linear and each is over 500 MB.
    substack_days : int, in days
        Days in a sub-stack. Default: 1 if a sub-stack is under 4 MB, else 5.
    substack_hours : float, in hours
        Hours in a sub-stack, for ones shorter than a day, which they must divide.
    substack_components : names, default ('ZZ',)
        Components that get sub-stacks, and with them the `stack`.
    append : bool, default False
        Add to the store, keeping its settings and the days that the input no longer has.
    memory : int
        Memory for each process, as in 8GB. Default: half of what is free.
    """

@overload
def correlate(
    data: _Path | obspy.Stream | obspy.Trace | Iterable[_Path | obspy.Stream | obspy.Trace],
    out: None = None,
    *,
    stations: _Path | obspy.Inventory | pd.DataFrame | Iterable[_Path | obspy.Inventory | pd.DataFrame] | None = None,
    scheduler: Any = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    start: Any = None,
    end: Any = None,
    select: Sequence[str] | str | None = (),
    exclude: Sequence[str] | str | None = (),
    channels: Sequence[str] | str | None = (),
    locations: Sequence[str] | str | None = (),
    min_distance: float | None = 0.0,
    max_distance: float | None = None,
    pairs: Any = None,
    self: bool | None = False,
    components: Literal['Z', 'ZNE'] | None = None,
    response: bool | None = True,
    rate: float | None = 1.0,
    band: ArrayLike | None = None,
    window: float | None = None,
    overlap: float | None = 0.0,
    max_gap: float | None = 0.0,
    max_lag: float | None = None,
    normalise: Literal['running-mean', 'one-bit', 'phase', 'none'] | None = 'running-mean',
    normalise_band: ArrayLike | None = None,
    normalise_window: float | None = None,
    normalise_floor: float | None = 2.0,
    whiten: bool | None = True,
    whiten_width: float | None = None,
    stack: Literal['linear', 'pws', 'tfpws', 'robust'] | None = 'linear',
    power: float | None = 2.0,
    substacks: bool | None = None,
    substack_days: int | None = None,
    substack_hours: float | None = None,
    substack_components: Sequence[str] | str | None = ('ZZ',),
    append: bool | None = False,
    memory: int | None = None,
) -> Correlations:
    """Correlate every pair of stations. Without `out` the result is a `Correlations`, and no file
    is left. With it, the stacks go to that store, and the result is its table of pairs.

    `data` is an ObsPy Stream, or files, folders or patterns, or a list of these. `stations` may be
    an ObsPy inventory, a table or files. The same call resumes an interrupted run, and adds new
    days to a finished store. Either way the result is that of one run on the present inputs.

    Settings
    --------
    start : text
        First day or time to use (UTC).
    end : text
        Last day to use, or the time to stop (UTC).
    select : names
        Stations to use, as STA or NET.STA, with * and ?. Default: all.
    exclude : names
        Stations to leave out, written as for `select`.
    channels : names
        Channels to use, the preferred first, as in HH?,BH?. Default: every seismometer's.
    locations : names
        Location codes to use, the preferred first; -- is the empty code. Default: all.
    min_distance : float, in km, default 0.0
        Shortest distance of a pair.
    max_distance : float, in km
        Longest distance of a pair. Default: any.
    pairs : text
        A table of the pairs to correlate: station1, station2. Default: all.
    self : bool, default False
        Also correlate each station with itself, without whitening. R is north, T east.
    components : {'Z', 'ZNE'}
        Z gives ZZ; ZNE gives nine components. Default: ZNE if a station has them.
    response : bool, default True
        Remove the instrument response.
    rate : float, in Hz, default 1.0
        Sampling rate to work at. Without it or a band, an array under 12 km across gets a higher
        one that suits its size.
    band : numbers, in s
        Shortest and longest period passed in full. Default: 4 to 80 s at 1 Hz; at higher rates,
        from 4 samples to what the array's width can hold.
    window : float, in s
        Length of a window. Default: 45 longest periods, and at least twice the lag.
    overlap : float, default 0.0
        Share of a window that the next one repeats.
    max_gap : float, in s, default 0.0
        Missing time that a window may hold.
    max_lag : float, in s
        Longest lag. Default: slow waves across the array, and 8 longest periods more.
    normalise : {'running-mean', 'one-bit', 'phase', 'none'}, default 'running-mean'
        Time normalisation, with weights that a station's components share.
    normalise_band : numbers, in s
        Periods whose running mean is the weight. Default: the larger of the whole band's and its
        earthquake part's (15 to 50 s at 1 Hz).
    normalise_window : float, in s
        Length of the running mean. Default: 1.6 longest periods.
    normalise_floor : float, default 2.0
        Least weight, in medians of the day. 0 is the usual published form, which biases Z/H.
    whiten : bool, default True
        Divide by the components' mean smoothed amplitude spectrum.
    whiten_width : float, in Hz
        Width of that smoothing. Default: half the lowest frequency.
    stack : {'linear', 'pws', 'tfpws', 'robust'}, default 'linear'
        A phase-weighted or robust stack of the sub-stacks, made beside the linear one.
    power : float, default 2.0
        Exponent of the coherence in a phase-weighted stack.
    substacks : bool
        Keep sub-stacks. Default: unless the stack is linear and each is over 500 MB.
    substack_days : int, in days
        Days in a sub-stack. Default: 1 if a sub-stack is under 4 MB, else 5.
    substack_hours : float, in hours
        Hours in a sub-stack, for ones shorter than a day, which they must divide.
    substack_components : names, default ('ZZ',)
        Components that get sub-stacks, and with them the `stack`.
    append : bool, default False
        Add to the store, keeping its settings and the days that the input no longer has.
    memory : int
        Memory for each process, as in 8GB. Default: half of what is free.
    """
@overload
def correlate(
    data: _Path | obspy.Stream | obspy.Trace | Iterable[_Path | obspy.Stream | obspy.Trace],
    out: _Path,
    *,
    stations: _Path | obspy.Inventory | pd.DataFrame | Iterable[_Path | obspy.Inventory | pd.DataFrame] | None = None,
    scheduler: Any = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    start: Any = None,
    end: Any = None,
    select: Sequence[str] | str | None = (),
    exclude: Sequence[str] | str | None = (),
    channels: Sequence[str] | str | None = (),
    locations: Sequence[str] | str | None = (),
    min_distance: float | None = 0.0,
    max_distance: float | None = None,
    pairs: Any = None,
    self: bool | None = False,
    components: Literal['Z', 'ZNE'] | None = None,
    response: bool | None = True,
    rate: float | None = 1.0,
    band: ArrayLike | None = None,
    window: float | None = None,
    overlap: float | None = 0.0,
    max_gap: float | None = 0.0,
    max_lag: float | None = None,
    normalise: Literal['running-mean', 'one-bit', 'phase', 'none'] | None = 'running-mean',
    normalise_band: ArrayLike | None = None,
    normalise_window: float | None = None,
    normalise_floor: float | None = 2.0,
    whiten: bool | None = True,
    whiten_width: float | None = None,
    stack: Literal['linear', 'pws', 'tfpws', 'robust'] | None = 'linear',
    power: float | None = 2.0,
    substacks: bool | None = None,
    substack_days: int | None = None,
    substack_hours: float | None = None,
    substack_components: Sequence[str] | str | None = ('ZZ',),
    append: bool | None = False,
    memory: int | None = None,
) -> pd.DataFrame:
    """Correlate every pair of stations. Without `out` the result is a `Correlations`, and no file
    is left. With it, the stacks go to that store, and the result is its table of pairs.

    `data` is an ObsPy Stream, or files, folders or patterns, or a list of these. `stations` may be
    an ObsPy inventory, a table or files. The same call resumes an interrupted run, and adds new
    days to a finished store. Either way the result is that of one run on the present inputs.

    Settings
    --------
    start : text
        First day or time to use (UTC).
    end : text
        Last day to use, or the time to stop (UTC).
    select : names
        Stations to use, as STA or NET.STA, with * and ?. Default: all.
    exclude : names
        Stations to leave out, written as for `select`.
    channels : names
        Channels to use, the preferred first, as in HH?,BH?. Default: every seismometer's.
    locations : names
        Location codes to use, the preferred first; -- is the empty code. Default: all.
    min_distance : float, in km, default 0.0
        Shortest distance of a pair.
    max_distance : float, in km
        Longest distance of a pair. Default: any.
    pairs : text
        A table of the pairs to correlate: station1, station2. Default: all.
    self : bool, default False
        Also correlate each station with itself, without whitening. R is north, T east.
    components : {'Z', 'ZNE'}
        Z gives ZZ; ZNE gives nine components. Default: ZNE if a station has them.
    response : bool, default True
        Remove the instrument response.
    rate : float, in Hz, default 1.0
        Sampling rate to work at. Without it or a band, an array under 12 km across gets a higher
        one that suits its size.
    band : numbers, in s
        Shortest and longest period passed in full. Default: 4 to 80 s at 1 Hz; at higher rates,
        from 4 samples to what the array's width can hold.
    window : float, in s
        Length of a window. Default: 45 longest periods, and at least twice the lag.
    overlap : float, default 0.0
        Share of a window that the next one repeats.
    max_gap : float, in s, default 0.0
        Missing time that a window may hold.
    max_lag : float, in s
        Longest lag. Default: slow waves across the array, and 8 longest periods more.
    normalise : {'running-mean', 'one-bit', 'phase', 'none'}, default 'running-mean'
        Time normalisation, with weights that a station's components share.
    normalise_band : numbers, in s
        Periods whose running mean is the weight. Default: the larger of the whole band's and its
        earthquake part's (15 to 50 s at 1 Hz).
    normalise_window : float, in s
        Length of the running mean. Default: 1.6 longest periods.
    normalise_floor : float, default 2.0
        Least weight, in medians of the day. 0 is the usual published form, which biases Z/H.
    whiten : bool, default True
        Divide by the components' mean smoothed amplitude spectrum.
    whiten_width : float, in Hz
        Width of that smoothing. Default: half the lowest frequency.
    stack : {'linear', 'pws', 'tfpws', 'robust'}, default 'linear'
        A phase-weighted or robust stack of the sub-stacks, made beside the linear one.
    power : float, default 2.0
        Exponent of the coherence in a phase-weighted stack.
    substacks : bool
        Keep sub-stacks. Default: unless the stack is linear and each is over 500 MB.
    substack_days : int, in days
        Days in a sub-stack. Default: 1 if a sub-stack is under 4 MB, else 5.
    substack_hours : float, in hours
        Hours in a sub-stack, for ones shorter than a day, which they must divide.
    substack_components : names, default ('ZZ',)
        Components that get sub-stacks, and with them the `stack`.
    append : bool, default False
        Add to the store, keeping its settings and the days that the input no longer has.
    memory : int
        Memory for each process, as in 8GB. Default: half of what is free.
    """

def collect(
    files: _Path | obspy.Stream | obspy.Trace | Iterable[_Path | obspy.Stream | obspy.Trace],
    out: _Path | None = None,
    *,
    stations: _Path | obspy.Inventory | pd.DataFrame | Iterable[_Path | obspy.Inventory | pd.DataFrame] | None = None,
    overwrite: bool = False,
    kind: Literal['auto', 'stacks', 'receiver-functions'] | None = 'auto',
    columns: Sequence[str] | str | None = (),
    periods: ArrayLike | None = None,
    wave: Literal['rayleigh', 'love'] | None = None,
    velocity: Literal['phase', 'group'] | None = None,
    component: Any = 'ZZ',
    band: ArrayLike | None = None,
    stack_type: Literal['auto', 'correlation', 'green', 'derivative'] | None = 'auto',
    reverse_lags: bool | None = False,
    keep_signs: bool | None = False,
    slowness_header: Any = None,
    slowness: float | None = None,
    gauss: float | None = None,
    phase: Literal['P', 'S'] | None = 'P',
) -> Any:
    """Turn other programs' stacks, receiver functions, paths, curves or layers into ours.

    Traces go to an `out` that ends in .h5, and the table of their pairs or stations is returned.
    With no `out` they come as a `Correlations` or a `ReceiverFunctionSet`. Anything else is a
    table, which is returned and, with `out`, written. `stations` gives the coordinates that the
    files lack.

    Settings
    --------
    kind : {'auto', 'stacks', 'receiver-functions'}, default 'auto'
        What traces for an .h5 output are.
    columns : names
        Names for the columns of files without a header, as in period_s,phase_km_s,skip. A receiver
        function's are time_s,radial.
    periods : numbers, in s
        Tables: the periods that a DSurfTomo file counts, if its .in file is not beside it; or the
        one period of a file without that column.
    wave : {'rayleigh', 'love'}
        Tables: the wave, where the files do not say. Default: rayleigh.
    velocity : {'phase', 'group'}
        Tables: the velocity, where the files do not say. Default: the program's usual one.
    component : text, default 'ZZ'
        Stacks: what a file holds that names no component.
    band : numbers, in s
        Stacks: the periods that they hold. Default: from their spectra.
    stack_type : {'auto', 'correlation', 'green', 'derivative'}, default 'auto'
        Stacks: C, the Green's function -dC/dt, or dC/dt.
    reverse_lags : bool, default False
        Stacks: positive lag in the files is travel from the second station, as in yam.
    keep_signs : bool, default False
        Stacks: leave the radial components' signs and names as the files have them.
    slowness_header : text
        Receiver functions: the SAC header of the slowness. Default: the program's.
    slowness : float
        Receiver functions in columns: the slowness, in s/km or s/degree.
    gauss : float
        Receiver functions: the Gaussian, where the files do not say.
    phase : {'P', 'S'}, default 'P'
        Receiver functions in columns: the incident wave. S is in true time and sign.
    """

def export(
    store: _Path | Correlations | ReceiverFunctionSet | pd.DataFrame | xr.Dataset,
    out: _Path,
    *,
    overwrite: bool = False,
    format: Literal['sac', 'dsurftomo', 'surf96', 'model96', 'layers', 'xyz'] | None = None,
    components: Sequence[str] | str | None = (),
    select: Sequence[str] | str | None = (),
    linear: bool | None = False,
) -> list[Path]:
    """Write a result, or its file, into the folder `out` in another format. Returns the paths.

    Settings
    --------
    format : {'sac', 'dsurftomo', 'surf96', 'model96', 'layers', 'xyz'}
        What to write. Default: sac for traces, dsurftomo for paths, surf96 for curves, model96 for
        profiles and layers, and xyz for maps and models.
    components : names
        Components to write, as in ZZ,ZR. Default: all in the store.
    select : names
        Stations or sites to write, with * and ?. A pair needs one. Default: all.
    linear : bool, default False
        Write linear stacks even where there are phase-weighted ones.
    """

def diagnose(
    store: _Path | Correlations | pd.DataFrame,
    out: _Path | None = None,
    *,
    records: _Path | obspy.Stream | obspy.Trace | Iterable[_Path | obspy.Stream | obspy.Trace] | None = None,
    events: _Path | obspy.Catalog | pd.DataFrame | Iterable[_Path | obspy.Catalog | pd.DataFrame] | None = None,
    stations: _Path | obspy.Inventory | pd.DataFrame | Iterable[_Path | obspy.Inventory | pd.DataFrame] | None = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    min_pairs: int | None = 3,
    clock_limit: float | None = None,
    azimuth_limit: float | None = 10.0,
    phase_limit: float | None = 15.0,
    max_clock: float | None = None,
    group_window: ArrayLike | None = None,
    source: bool | None = True,
    source_band: ArrayLike | None = None,
    min_events: int | None = 3,
    response: bool | None = None,
) -> pd.DataFrame:
    """Each station's polarity, clock, azimuth and response, and any persistent source.

    `records` of earthquakes, with `events` and `stations` unless their SAC headers hold the
    geometry, add a check of polarity on teleseismic P. The evidence is written beside `out`.

    Settings
    --------
    min_pairs : int, default 3
        Fewest pairs that must agree before a station is blamed.
    clock_limit : float, in s
        Smallest clock error that is a fault. Default: a tenth of the band's shortest period.
    azimuth_limit : float, in degrees, default 10.0
        Smallest turn of the horizontals that is a fault.
    phase_limit : float, in degrees, default 15.0
        Smallest error in the response's phase that is a fault.
    max_clock : float, in s
        Largest clock error to search for. Default: a quarter of the longest lag.
    group_window : numbers, in km/s
        Slowest and fastest group velocity. Default: from the array.
    source : bool, default True
        Search for a persistent localised source.
    source_band : numbers, in s
        Periods at which to search for it. Default: all.
    min_events : int, default 3
        Fewest earthquakes whose P must agree on a polarity.
    response : bool
        Remove the response from event records. Default: where it is known.
    """

def dvv(
    store: _Path | Correlations | pd.DataFrame,
    out: _Path | None = None,
    *,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    band: ArrayLike | None = None,
    coda: ArrayLike | None = None,
    method: Literal['stretching', 'mwcs'] | None = 'stretching',
    velocity: float | None = None,
    moving_days: float | None = 0,
    reference: Sequence[str] | str | None = (),
    components: Sequence[str] | str | None = (),
    select: Sequence[str] | str | None = (),
    max_distance: float | None = None,
    lags: Literal['both', 'positive', 'negative'] | None = 'both',
    max_dvv: float | None = 2.0,
    max_clock: float | None = None,
    min_coherence: float | None = 0.3,
    window: float | None = None,
) -> pd.DataFrame:
    """Each pair's velocity change and clock error at each sub-stack. Positive dv/v is faster.

    The network's mean is written beside `out`, as NAME-mean.csv.

    Settings
    --------
    band : numbers, in s
        Shortest and longest period; or several bands, as 1,2,2,5. Default: the store's two shortest
        octaves.
    coda : numbers, in s
        First and last lag of the coda; or one window for each band, or several for one. Default: 20
        of the longest periods, from two after the direct wave.
    method : {'stretching', 'mwcs'}, default 'stretching'
        Stretching, or moving-window cross-spectra.
    velocity : float, in km/s
        Speed of the slowest direct wave, for the default coda. Default: 2, or 1 below 3 s, or 0.3
        below 0.5 s.
    moving_days : float, default 0
        Length of a moving stack, centred on each sub-stack. 0 takes them singly.
    reference : names
        First and last day of the reference, as 2020-01-01,2020-06-30. Default: all.
    components : names
        Components, as in ZZ,RR. Default: all that have sub-stacks.
    select : names
        Stations, with * and ?. A pair needs one. Default: all.
    max_distance : float, in km
        Longest path.
    lags : {'both', 'positive', 'negative'}, default 'both'
        The sides to measure. One alone cannot tell a clock from a velocity.
    max_dvv : float, in percent, default 2.0
        Largest change that is sought.
    max_clock : float, in s
        Largest clock error that is sought. 0 trusts the clocks. Default: the longest period.
    min_coherence : float, default 0.3
        Least correlation with the reference, once it is stretched.
    window : float, in s
        mwcs: length of the windows. Default: 3 of the longest periods.
    """

def spac(
    stacks: _Path | Correlations | obspy.Stream | obspy.Trace | pd.DataFrame | Iterable[_Path | Correlations | obspy.Stream | obspy.Trace | pd.DataFrame],
    out: _Path | None = None,
    *,
    diagnosis: _Path | pd.DataFrame | None = None,
    reject: _Path | pd.DataFrame | None = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    periods: ArrayLike | None = None,
    frequencies: ArrayLike | None = None,
    wave: Literal['rayleigh', 'love'] | None = 'rayleigh',
    modes: int | None = None,
    components: Sequence[str] | str | None = (),
    velocity: ArrayLike | None = None,
    max_distance: float | None = None,
    reach: float | None = 6.0,
    radius: float | None = None,
    step: float | None = None,
    min_snr: float | None = 3.0,
    max_error: float | None = 10.0,
    stack_type: Literal['auto', 'correlation', 'green', 'derivative'] | None = 'auto',
) -> pd.DataFrame:
    """Phase velocity of each mode at each period, from all of an array's pairs at once.

    `stacks` is a store, a `Correlations`, or other programs' files. The frequency-Bessel image and
    the beam go beside `out`, in NAME-image.nc, and `figures` draws them from the result.

    Settings
    --------
    periods : numbers, in s
        Periods to measure, as 8,10,12 or 8:30:2.
    frequencies : numbers, in Hz
        The same as frequencies, in place of periods.
    wave : {'rayleigh', 'love'}, default 'rayleigh'
        Rayleigh on ZZ and the radial components, or Love on TT.
    modes : int
        How many modes to report: 1 is the fundamental alone. Default: all.
    components : names
        Components to use, of ZZ, ZR, RZ and RR. Default: all that agree with the first.
    velocity : numbers, in km/s
        Slowest and fastest phase velocity. Default: any.
    max_distance : float, in km
        Longest pair to use. Default: any.
    reach : float, default 6.0
        Pairs fade out of the image beyond this many wavelengths. More sharpens its ridges, if the
        ground is even.
    radius : float, in km
        Measure sub-arrays of this radius, in place of the whole array.
    step : float, in km
        Distance between sub-arrays. Default: their radius.
    min_snr : float, default 3.0
        Least amplitude of a mode, over its error.
    max_error : float, in percent, default 10.0
        Largest error of a pick (one sigma).
    stack_type : {'auto', 'correlation', 'green', 'derivative'}, default 'auto'
        What other programs' files hold: C, the Green's function -dC/dt, or dC/dt.
    """

def dispersion(
    stacks: _Path | Correlations | obspy.Stream | obspy.Trace | pd.DataFrame | Iterable[_Path | Correlations | obspy.Stream | obspy.Trace | pd.DataFrame],
    out: _Path | None = None,
    *,
    reference: _Path | pd.DataFrame | None = None,
    maps: _Path | xr.Dataset | None = None,
    diagnosis: _Path | pd.DataFrame | None = None,
    reject: _Path | pd.DataFrame | None = None,
    counts: _Path | None = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    periods: ArrayLike | None = None,
    frequencies: ArrayLike | None = None,
    wave: Literal['rayleigh', 'love'] | None = 'rayleigh',
    component: Literal['ZZ', 'RR', 'TT'] | None = None,
    lags: Literal['both', 'positive', 'negative'] | None = 'both',
    select: Sequence[str] | str | None = (),
    min_snr: float | None = 8.0,
    min_wavelengths: float | None = 3.0,
    short_paths: bool | None = None,
    keep_group: bool | None = True,
    array_curve: bool | None = True,
    group_window: ArrayLike | None = None,
    alpha: float | None = None,
    noise_window: float | None = None,
    stack_type: Literal['auto', 'correlation', 'green', 'derivative'] | None = 'auto',
    reference_error: float | None = 3.0,
    second_pass: bool | None = None,
    max_phase_residual: float | None = None,
    max_group_residual: float | None = None,
    faulty: Literal['correct', 'drop'] | None = 'correct',
    source_speed: float | None = None,
    source_period: float | None = None,
) -> pd.DataFrame:
    """Phase and group velocity for each pair and period, from stacked correlations.

    `stacks` is a `Correlations`, a store, SAC or text files, or a Stream with SAC's headers.
    Cycles are counted with the help of a `reference` curve and again against `maps`. `diagnosis`
    is the table from `diagnose`, and `reject` lists stations and paths to rule out. `counts` names
    a table of the picks left after each quality step. If no pick is kept, the tables and some FTAN
    images are written before the error is raised.

    Settings
    --------
    periods : numbers, in s
        Periods to measure, as 8,10,12 or 8:30:2.
    frequencies : numbers, in Hz
        The same as frequencies, in place of periods.
    wave : {'rayleigh', 'love'}, default 'rayleigh'
        Rayleigh on ZZ, or Love on TT.
    component : {'ZZ', 'RR', 'TT'}
        RR measures Rayleigh waves on the radials. Default: ZZ, or TT for Love waves.
    lags : {'both', 'positive', 'negative'}, default 'both'
        The lags to measure. Positive is travel from station 1 to station 2.
    select : names
        Stations or pairs (NET.STA_NET.STA) to measure, with * and ?. Default: all.
    min_snr : float, default 8.0
        Least envelope peak over the RMS of trailing noise.
    min_wavelengths : float, default 3.0
        Shortest path for frequency-time analysis, in wavelengths.
    short_paths : bool
        Measure phase alone on shorter paths, down to one wavelength, from the spectrum's zero
        crossings. Default: where the array's spectra fit a Bessel function, unless the shortest
        path is given.
    keep_group : bool, default True
        Accept a group velocity whose phase velocity has an ambiguous count of cycles.
    array_curve : bool, default True
        Use the modes and the beam of all pairs together to guide and check each pick.
    group_window : numbers, in km/s
        Slowest and fastest group velocity. Default: from the array.
    alpha : float
        Sharpness of the Gaussian filters. Default: from each travel time.
    noise_window : float, in s
        Length of the trailing noise. Default: 40 periods.
    stack_type : {'auto', 'correlation', 'green', 'derivative'}, default 'auto'
        What other programs' files hold: C, the Green's function -dC/dt, or dC/dt.
    reference_error : float, in percent, default 3.0
        How far paths may differ from `reference` (one sigma).
    second_pass : bool
        Make maps from the first picks and count cycles again against them. Default: where enough
        paths are ambiguous.
    max_phase_residual : float, in s
        Largest phase travel-time residual against the maps.
    max_group_residual : float, in s
        Largest group travel-time residual against the maps.
    faulty : {'correct', 'drop'}, default 'correct'
        With `diagnosis`: mend the faults that can be mended, or drop the station.
    source_speed : float, in km/s
        A persistent source spoils one lag where its apparent speed is under this. Default: 1.5
        times the group velocity.
    source_period : float, in s
        Longest period that a persistent source spoils. Default: from the diagnosis.
    """

def tomography(
    paths: _Path | pd.DataFrame,
    out: _Path | None = None,
    *,
    curves: _Path | None = None,
    residuals: _Path | None = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    grid: float | None = None,
    periods: ArrayLike | None = None,
    wave: Literal['rayleigh', 'love'] | None = None,
    smoothing: float | None = None,
    smoothing_length: float | None = None,
    damping: float | None = 0.05,
    max_residual: float | None = None,
    max_group_residual: float | None = None,
    max_deviations: float | None = 5.0,
    min_paths: int | None = 5,
    min_density: int | None = 1,
    anisotropy: bool | None = False,
    anisotropy_smoothing: float | None = 3.0,
    resolution: bool | None = True,
    min_sigma: float | None = 0.2,
    checkerboard: bool | None = False,
    checker_size: float | None = None,
    max_nodes: int | None = 4000,
    curves_at: Literal['stations', 'nearest', 'nodes'] | None = 'stations',
    max_resolution: float | None = None,
) -> xr.Dataset:
    """Maps of phase and group velocity, with resolution and uncertainty, from a table of paths.

    `curves` names a table of the maps' curves at stations or nodes. `residuals` names a copy of
    the paths with each velocity's travel-time residual, and whether it was kept.

    Settings
    --------
    grid : float, in degrees
        Node spacing. Default: about half the station spacing.
    periods : numbers, in s
        Periods to map. Default: all.
    wave : {'rayleigh', 'love'}
        Wave to map, and the wave of a table that names none. Default: all; Rayleigh.
    smoothing : float
        Weight of roughness against misfit, usually 0.1 to 10. Default: for each map, the most that
        predicts left-out paths as well as any.
    smoothing_length : float, in km
        Standard deviation of the smoothing Gaussian. Default: from the gaps between stations.
    damping : float, default 0.05
        Pull towards the mean where paths are few, relative to smoothing.
    max_residual : float, in s
        Largest travel-time residual kept for the second pass. Default: `max_deviations` rules.
    max_group_residual : float, in s
        The same for group times. Default: `max_residual`.
    max_deviations : float, default 5.0
        Largest residual kept, in robust standard deviations.
    min_paths : int, default 5
        Fewest paths that make a map.
    min_density : int, default 1
        Fewest paths around a node that is given a value.
    anisotropy : bool, default False
        Solve for 2-psi azimuthal anisotropy too.
    anisotropy_smoothing : float, default 3.0
        Smoothing of anisotropy relative to that of velocity.
    resolution : bool, default True
        Estimate resolution, and uncertainty from it.
    min_sigma : float, in percent, default 0.2
        Least median uncertainty of a map, for errors that all paths share.
    checkerboard : bool, default False
        Add a checkerboard test of each map's paths.
    checker_size : float, in km
        Side of its cells. Default: three station spacings.
    max_nodes : int, default 4000
        Most nodes solved for; a finer grid is interpolated. Time grows as the cube.
    curves_at : {'stations', 'nearest', 'nodes'}, default 'stations'
        Sites of `curves`: stations, stations with their nearest node's curve, or nodes.
    max_resolution : float, in km
        Leave values resolved worse than this out of `curves`.
    """

def zh(
    data: _Path | Correlations | obspy.Stream | obspy.Trace | pd.DataFrame | Iterable[_Path | Correlations | obspy.Stream | obspy.Trace | pd.DataFrame],
    out: _Path | None = None,
    *,
    events: _Path | obspy.Catalog | pd.DataFrame | Iterable[_Path | obspy.Catalog | pd.DataFrame] | None = None,
    stations: _Path | obspy.Inventory | pd.DataFrame | Iterable[_Path | obspy.Inventory | pd.DataFrame] | None = None,
    diagnosis: _Path | pd.DataFrame | None = None,
    compare: _Path | pd.DataFrame | None = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    periods: ArrayLike | None = None,
    min_snr: float | None = 8.0,
    min_correlation: float | None = 0.8,
    min_count: int | None = None,
    max_scatter: float | None = 15.0,
    min_periods: int | None = None,
    outlier_sigmas: float | None = 4.0,
    sigma_factor: float | None = 1.5,
    min_wavelengths: float | None = 3.0,
    group_window: ArrayLike | None = None,
    noise_window: float | None = None,
    min_shared_windows: float | None = 0.8,
    faulty: Literal['correct', 'drop'] | None = 'correct',
    start: Any = None,
    end: Any = None,
    select: Sequence[str] | str | None = (),
    exclude: Sequence[str] | str | None = (),
    channels: Sequence[str] | str | None = (),
    locations: Sequence[str] | str | None = (),
    distance: ArrayLike | None = (10.0, 140.0),
    min_magnitude: float | None = 5.5,
    max_depth: float | None = 100.0,
    group_velocity: ArrayLike | None = (2.3, 4.4),
    max_difference: float | None = 10.0,
    combine: bool | None = True,
    response: bool | None = True,
    max_misorientation: float | None = 15.0,
) -> pd.DataFrame:
    """Z/H for each station and period, from nine-component correlations or earthquake records.

    `events` and `stations` may be left out for SAC files whose headers hold the geometry.
    `diagnosis` is the table from `diagnose`, whose stations are then corrected or dropped.
    `compare` is a table of Z/H from noise: the result then combines it with that of the
    earthquakes, for which `data` may also be a table measured earlier.

    Settings
    --------
    periods : numbers, in s, needed
        Periods to measure, as 10,14,20 or 10:24:2.
    min_snr : float, default 8.0
        Least envelope peak over the noise's RMS, on Z and R.
    min_correlation : float, default 0.8
        Least correlation of Z with R, once their quarter cycle is removed.
    min_count : int
        Fewest values at a station and period. Default: 20, or a quarter of the most that a station
        could have if that is less, but at least 3.
    max_scatter : float, in percent, default 15.0
        Largest standard deviation of those values.
    min_periods : int
        Fewest periods that a station must keep. Default: 5, or half of those that any station keeps
        if that is less.
    outlier_sigmas : float, default 4.0
        Leave out values so many robust deviations from the median. 0 keeps all.
    sigma_factor : float, default 1.5
        The uncertainty, in standard deviations.
    min_wavelengths : float, default 3.0
        Noise: shortest path, in wavelengths.
    group_window : numbers, in km/s
        Noise: slowest and fastest group velocity. Default: from the array.
    noise_window : float, in s
        Noise: length of the trailing noise. Default: 30 periods.
    min_shared_windows : float, default 0.8
        Noise: least share of a pair's windows that hold the horizontals.
    faulty : {'correct', 'drop'}, default 'correct'
        With `diagnosis`: mend polarity, steady clocks and azimuths, or drop stations.
    start : text
        First day or time to use (UTC).
    end : text
        Last day to use, or the time to stop (UTC).
    select : names
        Stations to use, as STA or NET.STA, with * and ?. Default: all.
    exclude : names
        Stations to leave out, written as for `select`.
    channels : names
        Channels to use, the preferred first, as in HH?,BH?. Default: every seismometer's.
    locations : names
        Location codes to use, the preferred first; -- is the empty code. Default: all.
    distance : numbers, in degrees, default (10.0, 140.0)
        Nearest and farthest event.
    min_magnitude : float, default 5.5
        Smallest magnitude. An event that has none is kept.
    max_depth : float, in km, default 100.0
        Deepest event. An event that has no depth is kept.
    group_velocity : numbers, in km/s, default (2.3, 4.4)
        Slowest and fastest group velocity from the event.
    max_difference : float, in percent, default 10.0
        With `compare`: largest RMS difference at a station, unless its errors explain more.
    combine : bool, default True
        With `compare`: average the two kinds. Without it the values are those of noise, and
        earthquakes only reject stations.
    response : bool, default True
        Earthquakes: remove instrument responses.
    max_misorientation : float, in degrees, default 15.0
        Earthquakes: largest mean angle between a station's waves and their great circles.
    """

def eikonal(
    data: _Path | obspy.Stream | obspy.Trace | Iterable[_Path | obspy.Stream | obspy.Trace],
    out: _Path | None = None,
    *,
    events: _Path | obspy.Catalog | pd.DataFrame | Iterable[_Path | obspy.Catalog | pd.DataFrame] | None = None,
    stations: _Path | obspy.Inventory | pd.DataFrame | Iterable[_Path | obspy.Inventory | pd.DataFrame] | None = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    start: Any = None,
    end: Any = None,
    select: Sequence[str] | str | None = (),
    exclude: Sequence[str] | str | None = (),
    channels: Sequence[str] | str | None = (),
    locations: Sequence[str] | str | None = (),
    distance: ArrayLike | None = (10.0, 160.0),
    min_magnitude: float | None = 5.5,
    max_depth: float | None = 100.0,
    periods: ArrayLike | None = None,
    group_velocity: ArrayLike | None = (2.3, 4.4),
    response: bool | None = True,
    neighbour_distance: float | None = None,
    bandwidth: float | None = 0.1,
    min_snr: float | None = 3.0,
    min_coherence: float | None = 0.7,
    min_stations: int | None = 5,
    max_deflection: float | None = 30.0,
    grid: float | None = None,
    smoothing_length: float | None = None,
    helmholtz: bool | None = None,
    min_events: int | None = 3,
    min_sigma: float | None = 0.1,
    show_event: Any = None,
) -> xr.Dataset:
    """Maps of Rayleigh-wave phase velocity from earthquakes' travel times and amplitudes.

    `data` is continuous or event records: a Stream, files, folders or patterns. `events` and
    `stations` may be left out where SAC headers hold the geometry. `out` takes the maps, and
    `NAME-event.nc` beside it one event's records and fields for the figures.

    Settings
    --------
    start : text
        First day or time to use (UTC).
    end : text
        Last day to use, or the time to stop (UTC).
    select : names
        Stations to use, as STA or NET.STA, with * and ?. Default: all.
    exclude : names
        Stations to leave out, written as for `select`.
    channels : names
        Channels to use, the preferred first, as in HH?,BH?. Default: every seismometer's.
    locations : names
        Location codes to use, the preferred first; -- is the empty code. Default: all.
    distance : numbers, in degrees, default (10.0, 160.0)
        Nearest and farthest event.
    min_magnitude : float, default 5.5
        Smallest magnitude. An event that has none is kept.
    max_depth : float, in km, default 100.0
        Deepest event. An event that has no depth is kept.
    periods : numbers, in s, needed
        Periods to measure.
    group_velocity : numbers, in km/s, default (2.3, 4.4)
        Slowest and fastest group velocity from the event.
    response : bool, default True
        Remove instrument responses.
    neighbour_distance : float, in km
        Longest pair of stations to correlate. Default: 2.5 station spacings.
    bandwidth : float, default 0.1
        Standard deviation of the correlations' Gaussian filter, over its centre frequency.
    min_snr : float, default 3.0
        Least ratio of the envelope's peak in the window to its level outside.
    min_coherence : float, default 0.7
        Least correlation coefficient of a pair.
    min_stations : int, default 5
        Fewest stations that make an event's map.
    max_deflection : float, in degrees, default 30.0
        Largest angle between an event's mean direction and the great circle.
    grid : float, in degrees
        Node spacing. Default: about half the station spacing.
    smoothing_length : float, in km
        Wavelength of the detail that smoothing halves. Default: 2.5 station spacings, or the
        wavelength of the wave if that is longer.
    helmholtz : bool
        Correct with the amplitude field. Default: yes, if responses are removed.
    min_events : int, default 3
        Fewest events at a node that is given a value.
    min_sigma : float, in percent, default 0.1
        Error that all events share, added in quadrature to the standard error.
    show_event : text
        The event nearest this time goes in the figures. Default: the best.
    """

def merge(
    noise: _Path | xr.Dataset,
    earthquake: _Path | xr.Dataset,
    out: _Path | None = None,
    *,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    grid: float | None = None,
    weighting: Literal['uncertainty', 'period'] | None = None,
    noise_weights: ArrayLike | None = (15.0, 1.0, 20.0, 0.7, 25.0, 0.3, 30.0, 0.0),
    noise_band: ArrayLike | None = None,
    earthquake_band: ArrayLike | None = None,
) -> xr.Dataset:
    """Join noise and earthquake maps on one grid, with their disagreement where they overlap.

    Settings
    --------
    grid : float, in degrees
        Node spacing. Default: the noise maps' own grid.
    weighting : {'uncertainty', 'period'}
        Weigh by the maps' uncertainties, or by `noise_weights`. Default: by uncertainty, unless
        `noise_weights` is given.
    noise_weights : numbers, default (15.0, 1.0, 20.0, 0.7, 25.0, 0.3, 30.0, 0.0)
        Pairs of a period and the noise maps' weight there, linear in between.
    noise_band : numbers, in s
        Periods of the noise maps to use, as shortest,longest. Default: all.
    earthquake_band : numbers, in s
        Periods of the earthquake maps to use. Default: all.
    """

@overload
def rf(
    data: _Path | obspy.Stream | obspy.Trace | Iterable[_Path | obspy.Stream | obspy.Trace],
    out: None = None,
    *,
    events: _Path | obspy.Catalog | pd.DataFrame | Iterable[_Path | obspy.Catalog | pd.DataFrame] | None = None,
    stations: _Path | obspy.Inventory | pd.DataFrame | Iterable[_Path | obspy.Inventory | pd.DataFrame] | None = None,
    diagnosis: _Path | pd.DataFrame | None = None,
    orientations: _Path | None = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    start: Any = None,
    end: Any = None,
    select: Sequence[str] | str | None = (),
    exclude: Sequence[str] | str | None = (),
    channels: Sequence[str] | str | None = (),
    locations: Sequence[str] | str | None = (),
    distance: ArrayLike | None = (30.0, 90.0),
    min_magnitude: float | None = 5.5,
    max_depth: float | None = 800.0,
    method: Literal['waterlevel', 'iterative', 'maxent'] | None = 'iterative',
    gauss: float | None = 2.5,
    lags: ArrayLike | None = (-10.0, 70.0),
    water_level: float | None = 0.01,
    damping: float | None = 0.001,
    max_spikes: int | None = 400,
    min_gain: float | None = 1e-05,
    phase: Literal['P', 'S'] | None = 'P',
    rotate: Literal['zrt', 'lqt'] | None = None,
    incidence: Literal['apparent', 'measured', 'ray'] | None = 'apparent',
    surface_vs: float | None = 3.36,
    orient: bool | None = None,
    min_turn: float | None = 10.0,
    window: ArrayLike | None = (-40.0, 90.0),
    band: ArrayLike | None = None,
    rate: float | None = None,
    response: bool | None = None,
    earth_model: Literal['iasp91', 'ak135', 'prem'] | None = 'iasp91',
    min_snr: float | None = 3.0,
    noise_length: float | None = 30.0,
    signal_length: float | None = 40.0,
    quality_control: bool | None = True,
    min_fit: float | None = 0.3,
    min_coherence: float | None = 0.4,
    reference_slowness: float | None = 0.06,
    slowness_bin: float | None = 0.005,
    azimuth_bin: float | None = 20.0,
) -> ReceiverFunctionSet:
    """Compute P or S receiver functions, with their stacks and harmonics.

    `data` is a Stream, or files, folders or patterns, of continuous or event records. `events` and
    `stations` may be left out where SAC headers hold the geometry. The faults in `diagnosis` are
    corrected, and `orientations` takes a table of that form with what P shows of each sensor.

    With no `out`, returns the traces as a `ReceiverFunctionSet`. With one, writes them to that
    store and returns a row for each station: `station`, `lat`, `lon`, `count` (traces kept) and
    `status`.

    Settings
    --------
    start : text
        First day or time to use (UTC).
    end : text
        Last day to use, or the time to stop (UTC).
    select : names
        Stations to use, as STA or NET.STA, with * and ?. Default: all.
    exclude : names
        Stations to leave out, written as for `select`.
    channels : names
        Channels to use, the preferred first, as in HH?,BH?. Default: every seismometer's.
    locations : names
        Location codes to use, the preferred first; -- is the empty code. Default: all.
    distance : numbers, in degrees, default (30.0, 90.0)
        Nearest and farthest event.
    min_magnitude : float, default 5.5
        Smallest magnitude. An event that has none is kept.
    max_depth : float, in km, default 800.0
        Deepest event. An event that has no depth is kept.
    method : {'waterlevel', 'iterative', 'maxent'}, default 'iterative'
        How to deconvolve the vertical from the horizontals.
    gauss : float, default 2.5
        The a of the Gaussian exp(-w²/4a²).
    lags : numbers, in s, default (-10.0, 70.0)
        Times from the direct wave to keep.
    water_level : float, default 0.01
        waterlevel: the floor, as a share of the vertical's peak power.
    damping : float, default 0.001
        maxent: white noise added, as a share of the vertical's power.
    max_spikes : int, default 400
        iterative: the most spikes.
    min_gain : float, default 1e-05
        iterative: stop when a spike explains less than this share of the power.
    phase : {'P', 'S'}, default 'P'
        The incident wave. For S the defaults are `distance` 60,85 `max_depth` 300 `gauss` 1
        `window` -90,40 `lags` -20,60 `min_snr` 2 `signal_length` 20 `reference_slowness` 0.1.
    rotate : {'zrt', 'lqt'}
        lqt turns Z and R to take the direct wave off the trace. Default: zrt; for S, lqt.
    incidence : {'apparent', 'measured', 'ray'}, default 'apparent'
        lqt: the angle. apparent: of the motion on rock of `surface_vs`; measured: on the Vs that
        fits the station's direct waves; ray: of the ray, as the rf package has it.
    surface_vs : float, in km/s, default 3.36
        lqt: Vs under the stations.
    orient : bool
        Correct a sensor that P shows reversed or turned. Default: as `quality_control`.
    min_turn : float, in degrees, default 10.0
        Least turn of the horizontals that is corrected.
    window : numbers, in s, default (-40.0, 90.0)
        Times from the direct wave to cut; shorter records are used too.
    band : numbers, in s
        Periods to pass. Default: from 1.25/a to 25 s.
    rate : float, in Hz
        Sampling rate. Default: 10 Hz, or as much more as the Gaussian needs.
    response : bool
        Remove responses. Default: where they are known.
    earth_model : {'iasp91', 'ak135', 'prem'}, default 'iasp91'
        The model of travel times and slownesses.
    min_snr : float, default 3.0
        Least spectral signal-to-noise ratio of P on Z, or of S on R.
    noise_length : float, in s, default 30.0
        Noise before the wave, for that ratio.
    signal_length : float, in s, default 40.0
        Signal after it, for that ratio.
    quality_control : bool, default True
        Reject receiver functions by their fit and shape.
    min_fit : float, default 0.3
        Least share of the radial's power explained.
    min_coherence : float, default 0.4
        Least correlation with the station's median trace.
    reference_slowness : float, in s/km, default 0.06
        Slowness to which stacks are moved out.
    slowness_bin : float, in s/km, default 0.005
        Width of a slowness stack.
    azimuth_bin : float, in degrees, default 20.0
        Width of a back-azimuth stack.
    """
@overload
def rf(
    data: _Path | obspy.Stream | obspy.Trace | Iterable[_Path | obspy.Stream | obspy.Trace],
    out: _Path,
    *,
    events: _Path | obspy.Catalog | pd.DataFrame | Iterable[_Path | obspy.Catalog | pd.DataFrame] | None = None,
    stations: _Path | obspy.Inventory | pd.DataFrame | Iterable[_Path | obspy.Inventory | pd.DataFrame] | None = None,
    diagnosis: _Path | pd.DataFrame | None = None,
    orientations: _Path | None = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    start: Any = None,
    end: Any = None,
    select: Sequence[str] | str | None = (),
    exclude: Sequence[str] | str | None = (),
    channels: Sequence[str] | str | None = (),
    locations: Sequence[str] | str | None = (),
    distance: ArrayLike | None = (30.0, 90.0),
    min_magnitude: float | None = 5.5,
    max_depth: float | None = 800.0,
    method: Literal['waterlevel', 'iterative', 'maxent'] | None = 'iterative',
    gauss: float | None = 2.5,
    lags: ArrayLike | None = (-10.0, 70.0),
    water_level: float | None = 0.01,
    damping: float | None = 0.001,
    max_spikes: int | None = 400,
    min_gain: float | None = 1e-05,
    phase: Literal['P', 'S'] | None = 'P',
    rotate: Literal['zrt', 'lqt'] | None = None,
    incidence: Literal['apparent', 'measured', 'ray'] | None = 'apparent',
    surface_vs: float | None = 3.36,
    orient: bool | None = None,
    min_turn: float | None = 10.0,
    window: ArrayLike | None = (-40.0, 90.0),
    band: ArrayLike | None = None,
    rate: float | None = None,
    response: bool | None = None,
    earth_model: Literal['iasp91', 'ak135', 'prem'] | None = 'iasp91',
    min_snr: float | None = 3.0,
    noise_length: float | None = 30.0,
    signal_length: float | None = 40.0,
    quality_control: bool | None = True,
    min_fit: float | None = 0.3,
    min_coherence: float | None = 0.4,
    reference_slowness: float | None = 0.06,
    slowness_bin: float | None = 0.005,
    azimuth_bin: float | None = 20.0,
) -> pd.DataFrame:
    """Compute P or S receiver functions, with their stacks and harmonics.

    `data` is a Stream, or files, folders or patterns, of continuous or event records. `events` and
    `stations` may be left out where SAC headers hold the geometry. The faults in `diagnosis` are
    corrected, and `orientations` takes a table of that form with what P shows of each sensor.

    With no `out`, returns the traces as a `ReceiverFunctionSet`. With one, writes them to that
    store and returns a row for each station: `station`, `lat`, `lon`, `count` (traces kept) and
    `status`.

    Settings
    --------
    start : text
        First day or time to use (UTC).
    end : text
        Last day to use, or the time to stop (UTC).
    select : names
        Stations to use, as STA or NET.STA, with * and ?. Default: all.
    exclude : names
        Stations to leave out, written as for `select`.
    channels : names
        Channels to use, the preferred first, as in HH?,BH?. Default: every seismometer's.
    locations : names
        Location codes to use, the preferred first; -- is the empty code. Default: all.
    distance : numbers, in degrees, default (30.0, 90.0)
        Nearest and farthest event.
    min_magnitude : float, default 5.5
        Smallest magnitude. An event that has none is kept.
    max_depth : float, in km, default 800.0
        Deepest event. An event that has no depth is kept.
    method : {'waterlevel', 'iterative', 'maxent'}, default 'iterative'
        How to deconvolve the vertical from the horizontals.
    gauss : float, default 2.5
        The a of the Gaussian exp(-w²/4a²).
    lags : numbers, in s, default (-10.0, 70.0)
        Times from the direct wave to keep.
    water_level : float, default 0.01
        waterlevel: the floor, as a share of the vertical's peak power.
    damping : float, default 0.001
        maxent: white noise added, as a share of the vertical's power.
    max_spikes : int, default 400
        iterative: the most spikes.
    min_gain : float, default 1e-05
        iterative: stop when a spike explains less than this share of the power.
    phase : {'P', 'S'}, default 'P'
        The incident wave. For S the defaults are `distance` 60,85 `max_depth` 300 `gauss` 1
        `window` -90,40 `lags` -20,60 `min_snr` 2 `signal_length` 20 `reference_slowness` 0.1.
    rotate : {'zrt', 'lqt'}
        lqt turns Z and R to take the direct wave off the trace. Default: zrt; for S, lqt.
    incidence : {'apparent', 'measured', 'ray'}, default 'apparent'
        lqt: the angle. apparent: of the motion on rock of `surface_vs`; measured: on the Vs that
        fits the station's direct waves; ray: of the ray, as the rf package has it.
    surface_vs : float, in km/s, default 3.36
        lqt: Vs under the stations.
    orient : bool
        Correct a sensor that P shows reversed or turned. Default: as `quality_control`.
    min_turn : float, in degrees, default 10.0
        Least turn of the horizontals that is corrected.
    window : numbers, in s, default (-40.0, 90.0)
        Times from the direct wave to cut; shorter records are used too.
    band : numbers, in s
        Periods to pass. Default: from 1.25/a to 25 s.
    rate : float, in Hz
        Sampling rate. Default: 10 Hz, or as much more as the Gaussian needs.
    response : bool
        Remove responses. Default: where they are known.
    earth_model : {'iasp91', 'ak135', 'prem'}, default 'iasp91'
        The model of travel times and slownesses.
    min_snr : float, default 3.0
        Least spectral signal-to-noise ratio of P on Z, or of S on R.
    noise_length : float, in s, default 30.0
        Noise before the wave, for that ratio.
    signal_length : float, in s, default 40.0
        Signal after it, for that ratio.
    quality_control : bool, default True
        Reject receiver functions by their fit and shape.
    min_fit : float, default 0.3
        Least share of the radial's power explained.
    min_coherence : float, default 0.4
        Least correlation with the station's median trace.
    reference_slowness : float, in s/km, default 0.06
        Slowness to which stacks are moved out.
    slowness_bin : float, in s/km, default 0.005
        Width of a slowness stack.
    azimuth_bin : float, in degrees, default 20.0
        Width of a back-azimuth stack.
    """

def hk(
    data: _Path | ReceiverFunctionSet | ReceiverFunctions | Synthetics | obspy.Stream | obspy.Trace | pd.DataFrame | Iterable[_Path | ReceiverFunctionSet | ReceiverFunctions | Synthetics | obspy.Stream | obspy.Trace | pd.DataFrame],
    out: _Path | None = None,
    *,
    sediment: _Path | pd.DataFrame | None = None,
    crust1: _Path | None = None,
    per_station: _Path | pd.DataFrame | None = None,
    reject: _Path | pd.DataFrame | None = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    select: Sequence[str] | str | None = (),
    exclude: Sequence[str] | str | None = (),
    back_azimuth: ArrayLike | None = (),
    gauss: float | None = None,
    max_gauss: float | None = None,
    slowness_header: Any = None,
    vp: float | None = 6.3,
    vp_sigma: float | None = 0.0,
    weights: ArrayLike | None = (0.6, 0.3, 0.1),
    h_range: ArrayLike | None = (20.0, 80.0),
    h_step: float | None = 0.1,
    kappa_range: ArrayLike | None = (1.55, 2.05),
    kappa_step: float | None = 0.005,
    band: ArrayLike | None = None,
    min_count: int | None = 3,
    bootstrap: int | None = 200,
    seed: int | None = 0,
    confidence: float | None = 0.97,
    max_rival: float | None = 0.9,
    max_ringing: float | None = 0.3,
    max_delay: float | None = 0.6,
    accept: bool | None = False,
    basin_fit: Literal['auto', 'always', 'never'] | None = 'auto',
) -> pd.DataFrame:
    """Each station's crustal thickness and Vp/Vs, with uncertainties and a `status`.

    `data` is the result or stores of `rf`, Streams or SAC files of receiver functions, or folders
    or patterns of them. `sediment` is a table of layers to correct for; `crust1` is CRUST1.0's
    folder, to take them from. `per_station` is a table of stations' own Vp, ranges and other
    settings, and `reject` one of traces to leave out.
    Beside the table `out` goes NAME-surfaces.h5, from which `plot` draws the stacks.

    Settings
    --------
    select : names
        Stations to use, as STA or NET.STA, with * and ?. Default: all.
    exclude : names
        Stations to leave out, written as for `select`.
    back_azimuth : numbers, in degrees
        Ranges of back-azimuth to use, each clockwise. Default: all.
    gauss : float
        Use the traces of this Gaussian, and assume it for files that state none. Default: the
        sharpest that is common at the station.
    max_gauss : float
        Low-pass sharper traces to this Gaussian. Default: no filter.
    slowness_header : text
        SAC header that holds the slowness. Default: as the program that wrote it has it.
    vp : float, in km/s, default 6.3
        Mean Vp of the crust under any sediment.
    vp_sigma : float, in km/s, default 0.0
        Uncertainty of `vp`, which joins those of H and Vp/Vs.
    weights : numbers, default (0.6, 0.3, 0.1)
        Weights of Ps, PpPs and PpSs + PsPs; the last is subtracted.
    h_range : numbers, in km, default (20.0, 80.0)
        Thicknesses to search.
    h_step : float, in km, default 0.1
        Step in thickness.
    kappa_range : numbers, default (1.55, 2.05)
        Vp/Vs to search.
    kappa_step : float, default 0.005
        Step in Vp/Vs.
    band : numbers, in s
        Periods to pass before stacking. Default: no filter.
    min_count : int, default 3
        Fewest receiver functions at a station.
    bootstrap : int, default 200
        Resamplings of the traces.
    seed : int, default 0
        Seed of the resampling and of the waveform fit.
    confidence : float, default 0.97
        Probability inside the ellipse.
    max_rival : float, default 0.9
        Largest height of a separate maximum, as a share of the highest.
    max_ringing : float, default 0.3
        Depth of the autocorrelation's trough above which sediment rings.
    max_delay : float, in s, default 0.6
        Delay of the first pulse above which sediment rings.
    accept : bool, default False
        Keep a maximum that would be refused, once you have looked at it. `note` says so.
    basin_fit : {'auto', 'always', 'never'}, default 'auto'
        When to fit the waveforms with sediment. auto: where sediment defeats the stack.
    """

def forward(
    models: Any,
    periods: ArrayLike | None,
    wave: Literal['rayleigh', 'love'] | None = 'rayleigh',
    spherical: bool = True,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    *,
    out: _Path | None = None,
    sensitivity: _Path | None = None,
    overwrite: bool = False,
    mode: int | None = 0,
    flat: bool | None = False,
    reference_period: float | None = 1.0,
    impossible: Literal['refuse', 'nan'] | None = 'refuse',
) -> SurfaceWaves:
    """Phase velocity, group velocity and Z/H of one mode, each on (model, period).

    `models` is (model, layer, 4) or (layer, 4): thickness in km, Vp, Vs and density, the last layer
    the half-space; Qp and Qs may follow. It may also be a layers table or a model96 file. For one
    model, `out` takes its curves as a table and `sensitivity` its kernels as NetCDF.

    Settings
    --------
    periods : numbers, in s, needed
        Periods, as a list or a range such as 6:40:2.
    wave : {'rayleigh', 'love'}, default 'rayleigh'
        The surface wave.
    mode : int, default 0
        The mode: 0 is the fundamental, 1 the first overtone.
    flat : bool, default False
        A flat, elastic Earth: no flattening, and Q is ignored.
    reference_period : float, in s, default 1.0
        Period at which the velocities of a model with Q hold.
    impossible : {'refuse', 'nan'}, default 'refuse'
        An impossible model stops the call, or gets NaN and the reason as its status.
    """

def synthetics(
    models: Any,
    slowness: ArrayLike | None = None,
    out: _Path | None = None,
    *,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    phase: Literal['P', 'S'] | None = 'P',
    rotate: Literal['zrt', 'lqt'] | None = None,
    surface_vs: float | None = None,
    gauss: float | None = 2.5,
    window: ArrayLike | None = (-10.0, 60.0),
    rate: float | None = 20.0,
) -> Synthetics:
    """P or S receiver functions of flat models: `.radial` on (model, slowness, time).

    `models` is as in `forward`, and slowness is in s/km. For one model, `out` takes the traces as
    a store like that of `rf`.

    Settings
    --------
    slowness : numbers, in s/km, default (0.06,)
        Slownesses, as a list or a range such as 0.04:0.08:0.01. For S the default is 0.1.
    phase : {'P', 'S'}, default 'P'
        The incident wave.
    rotate : {'zrt', 'lqt'}
        lqt turns Z and R to take the direct wave off the trace. Default: zrt; for S, lqt.
    surface_vs : float, in km/s
        lqt: the Vs that sets the angle. Default: that of each model's top layer.
    gauss : float, default 2.5
        The a of the Gaussian exp(-ω²/4a²).
    window : numbers, in s, default (-10.0, 60.0)
        First and last time, from the direct wave.
    rate : float, in Hz, default 20.0
        Sampling rate.
    """

def invert(
    curves: _Path | pd.DataFrame | xr.Dataset | ReceiverFunctionSet | Iterable[_Path | pd.DataFrame | xr.Dataset | ReceiverFunctionSet] | None = None,
    out: _Path | None = None,
    *,
    zh: _Path | pd.DataFrame | None = None,
    rf: _Path | ReceiverFunctionSet | ReceiverFunctions | obspy.Stream | obspy.Trace | pd.DataFrame | Iterable[_Path | ReceiverFunctionSet | ReceiverFunctions | obspy.Stream | obspy.Trace | pd.DataFrame] | None = None,
    hk: _Path | pd.DataFrame | None = None,
    crust1: _Path | None = None,
    centres: _Path | pd.DataFrame | xr.Dataset | None = None,
    reference: _Path | pd.DataFrame | xr.Dataset | None = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    structure: Literal['auto', 'crustal', 'shallow'] | None = 'auto',
    flexible: bool | None = None,
    sediment_nodes: int | None = 3,
    crust_nodes: int | None = 8,
    mantle_nodes: int | None = 4,
    step_sizes: ArrayLike | None = (0.2, 0.09, 0.03),
    depth: float | None = None,
    below: Literal['prem', 'half-space'] | None = 'prem',
    water: float | None = None,
    ice: float | None = None,
    sediment_form: Literal['gradient', 'constant', 'none'] | None = 'gradient',
    sediment: ArrayLike | None = None,
    sediment_range: float | None = 2.0,
    sediment_vs: ArrayLike | None = None,
    sediment_vp_vs: ArrayLike | None = None,
    crust_splines: int | None = 4,
    crust_top_vs: ArrayLike | None = None,
    crust_base_vs: ArrayLike | None = None,
    crust_vp_vs: ArrayLike | None = None,
    moho: float | None = None,
    moho_range: float | None = 10.0,
    mantle_splines: int | None = None,
    mantle_vs: ArrayLike | None = (3.9, 5.0),
    mantle_vp_vs: ArrayLike | None = (1.79, 1.79),
    monotonic: Sequence[str] | str | None = None,
    max_gradient: float | None = None,
    vp_law: Literal['ratio', 'brocher'] | None = 'ratio',
    density_law: Literal['nafe-drake', 'christensen', 'berteussen'] | None = 'nafe-drake',
    rf_scatter: float | None = 1.0,
    anisotropy: bool | None = False,
    anisotropy_range: float | None = 0.15,
    reference_range: float | None = 0.2,
    flat: bool | None = False,
    attenuation: bool | None = True,
    phase_weight: float | None = 1.0,
    group_weight: float | None = 1.0,
    zh_weight: float | None = 1.0,
    phase_error: float | None = 0.01,
    group_error: float | None = 0.02,
    zh_error: float | None = 0.05,
    stated_errors: bool | None = True,
    error_correlation: float | None = 0.0,
    noise_scale: bool | None = None,
    sampler: Literal['population', 'dram', 'metropolis', 'linear'] | None = 'population',
    samples: int | None = 1000000,
    min_samples: int | None = 0,
    surrogate: bool | None = True,
    add_walks: bool | None = False,
    tempering: bool | None = False,
    chains: int | None = 32,
    target_rhat: float | None = 1.05,
    min_ess: float | None = 400.0,
    draws: int | None = 64,
    seed: int | None = 0,
    best_count: int | None = 3000,
    last_count: int | None = 4000,
    misfit_factor: float | None = 2.0,
    rf_window: ArrayLike | None = (-2.0, 30.0),
    rf_gauss: float | None = 2.5,
    rf_error: float | None = 0.02,
    rf_stacks: int | None = 4,
    rf_curve_error: float | None = 0.003,
    rf_stretch: float | None = 0.015,
    slowness_header: Any = None,
    sac_gauss: float | None = None,
    rf_weight: float | None = 0.5,
    slowness_range: ArrayLike | None = (0.04, 0.08),
    slowness_bin: float | None = 0.002,
    azimuth_groups: ArrayLike | None = (0.0, 360.0, 0.0, 180.0, 0.0, 90.0, 90.0, 180.0),
    start_sediment: float | None = 5.0,
    start_vs: ArrayLike | None = (2.5, 3.5, 4.5),
    start_mantle_kappa: float | None = 1.8,
    start_search: bool | None = True,
    layer: float | None = 1.0,
    mantle_layer: float | None = 25.0,
    mantle_freedom: float | None = 0.15,
    roughness: float | None = 0.15,
    iterations: int | None = 120,
    max_residual: float | None = 0.1,
    excuse_noise: bool | None = True,
    moho_vs: float | None = 4.2,
    moho_search: float | None = 8.0,
    select: Sequence[str] | str | None = (),
    depth_ranges: ArrayLike | None = (),
    period_range: ArrayLike | None = None,
    max_mode: int | None = None,
    min_periods: int | None = 4,
    path_error: float | None = 0.005,
    max_resolution: float | None = None,
    match_radius: float | None = 50.0,
    recentre: bool | None = False,
) -> xr.Dataset:
    """Sample a shear-velocity profile for each site, and return the profiles.

    `curves` is one or more of: a table of curves or paths, a SURF96 file, maps. `rf` is receiver
    functions, to fit as well or alone. The result's `posterior` holds the thinned samples. With
    `out`, so does the file, and an interrupted run resumes.

    Settings
    --------
    structure : {'auto', 'crustal', 'shallow'}, default 'auto'
        crustal: sediment, crust and mantle. shallow: sediment and basement, scaled to the data.
        auto: shallow if no wavelength reaches 25 km.
    flexible : bool
        Add steps to the splines, whose number, depth and size are sampled, and widen the default
        ranges. Default: on, unless `crust_splines`, `mantle_splines` or `max_gradient` is given.
    sediment_nodes : int, default 3
        Most steps in a flexible sediment.
    crust_nodes : int, default 8
        Most steps in a flexible crust or basement.
    mantle_nodes : int, default 4
        Most steps in a flexible mantle.
    step_sizes : numbers, default (0.2, 0.09, 0.03)
        Mean size of a step of ln(Vs) in the sediment, crust and mantle.
    depth : float, in km
        Base of the sampled model. Default: from the wavelengths.
    below : {'prem', 'half-space'}, default 'prem'
        What lies below a crustal model.
    water : float, in km
        Water above the ground. Default: each site's, or none.
    ice : float, in km
        Ice above the sediment, in a flexible model. Default: each site's, or up to 4.8 km in
        Antarctica and Greenland, or none.
    sediment_form : {'gradient', 'constant', 'none'}, default 'gradient'
        Vs in the sediment: linear in depth, one value, or no sediment.
    sediment : numbers, in km
        Range of sediment thickness. Default: about each site's own; else from bare rock to 15, or
        0,6 if not flexible.
    sediment_range : float, in km, default 2.0
        How far sediment thickness may be from a site's own.
    sediment_vs : numbers, in km/s
        Range of Vs in the sediment. Default: 0.3,3.2, and less for slow curves.
    sediment_vp_vs : numbers
        Range of Vp/Vs in the sediment. Default: 1.7,3, and less as Vs rises; in a flexible model
        pore water adds to that.
    crust_splines : int, default 4
        B-splines of Vs in the crust or basement.
    crust_top_vs : numbers, in km/s
        Range of Vs at the top of the crust. Default: 2.5,3.9.
    crust_base_vs : numbers, in km/s
        Range of Vs at the base of the crust. Default: 3.3,4.3.
    crust_vp_vs : numbers
        Range of Vp/Vs in the crust. Default: 1.68,1.82.
    moho : float, in km
        Centre of the prior on Moho depth, where a site has none of its own. With no centre at all
        the Moho lies at 5 to 85 km, or 15 to 65 if not flexible.
    moho_range : float, in km, default 10.0
        How far the Moho may be from its centre.
    mantle_splines : int
        B-splines of Vs in the mantle. Default: 4 to 200 km, more if deeper.
    mantle_vs : numbers, in km/s, default (3.9, 5.0)
        Range of Vs in the mantle.
    mantle_vp_vs : numbers, default (1.79, 1.79)
        Range of Vp/Vs in the mantle.
    monotonic : names
        Where Vs must rise: through the sediment, crust or mantle, across the basement or moho, or
        in the lid under the Moho. Default: sediment,basement,moho; and crust if shallow.
    max_gradient : float, in 1/s
        Steepest change of Vs within the crust and mantle.
    vp_law : {'ratio', 'brocher'}, default 'ratio'
        Vp above the Moho: from the Vp/Vs ranges, or Brocher's polynomial of Vs.
    density_law : {'nafe-drake', 'christensen', 'berteussen'}, default 'nafe-drake'
        Density from Vp: the Nafe-Drake curve, 0.541 + 0.3601 Vp, or 0.77 + 0.32 Vp.
    rf_scatter : float, default 1.0
        With receiver functions and a flexible model, a factor on how far density may stray from its
        law, and the crust's Vp/Vs change with depth. 0 holds both.
    anisotropy : bool, default False
        Sample Vsh/Vsv in the crust and in the mantle. Needs Rayleigh and Love waves.
    anisotropy_range : float, default 0.15
        How far Vsh/Vsv may be from 1.
    reference_range : float, default 0.2
        How far, as a fraction, Vs may be from a site's `reference` profile.
    flat : bool, default False
        A flat, elastic Earth: no flattening and no attenuation.
    attenuation : bool, default True
        Correct for PREM's Q, so that Vs is that at 1 s.
    phase_weight : float, default 1.0
        Weight of phase velocity; 0 leaves it out.
    group_weight : float, default 1.0
        Weight of group velocity; 0 leaves it out.
    zh_weight : float, default 1.0
        Weight of Z/H; 0 leaves it out.
    phase_error : float, default 0.01
        Relative error of a phase velocity without one.
    group_error : float, default 0.02
        Relative error of a group velocity without one.
    zh_error : float, default 0.05
        Relative error of a Z/H without one.
    stated_errors : bool, default True
        Use the data's own errors. Without this, all have the three relative errors above.
    error_correlation : float, default 0.0
        Distance in ln(period) over which the errors' correlation falls to 1/e. About 0.1 suits
        narrow filters; 0 takes errors as independent.
    noise_scale : bool
        Treat the size of each kind of data's errors as unknown. Default: where the table gives no
        errors.
    sampler : {'population', 'dram', 'metropolis', 'linear'}, default 'population'
        Differential evolution, delayed-rejection adaptive Metropolis, plain Metropolis, or
        linearised least squares, which needs `rf`.
    samples : int, default 1000000
        The most models to evaluate at each site. A flexible model that is to converge may take
        4,000,000 unless told.
    min_samples : int, default 0
        Models to evaluate before a site may stop.
    surrogate : bool, default True
        Let the population sampler propose long moves by walking on a fitted polynomial.
    add_walks : bool, default False
        Let dram and metropolis take those walks too, between their own steps.
    tempering : bool, default False
        Search for narrow modes with 512 tempered chains, at a cost of about 100,000 models.
    chains : int, default 32
        Chains at each site. On a CPU, a flexible model takes 16 unless told.
    target_rhat : float, default 1.05
        A site stops once its R-hat is under this. 1 spends the whole budget.
    min_ess : float, default 400.0
        Effective samples that a site needs before it stops.
    draws : int, default 64
        Thinned samples to keep from each chain.
    seed : int, default 0
        Seed of the random numbers.
    best_count : int, default 3000
        Models in the mean of the best fits.
    last_count : int, default 4000
        Models in the mean of the last accepted.
    misfit_factor : float, default 2.0
        The third estimator's cut, as a multiple of the least misfit.
    rf_window : numbers, in s, default (-2.0, 30.0)
        Part of each receiver function to fit, from P.
    rf_gauss : float, default 2.5
        Sharper receiver functions are low-passed to this Gaussian.
    rf_error : float, default 0.02
        Error that stacking does not remove, as a fraction of the peak.
    rf_stacks : int, default 4
        Most slowness stacks fitted at a station.
    rf_curve_error : float, default 0.003
        Least relative error of a phase velocity fitted with receiver functions, which see a smaller
        area. Group velocity gets twice this.
    rf_stretch : float, default 0.015
        How far, as a fraction, travel times beneath a station may be from those of the profile that
        its curves see. It adds to the Moho's uncertainty.
    slowness_header : text
        SAC header of `rf` that holds the slowness. Default: by the program that wrote it.
    sac_gauss : float
        Gaussian of `rf` files that state none. Default: from their pulses.
    rf_weight : float, default 0.5
        Linear: share of the misfit that receiver functions have.
    slowness_range : numbers, in s/km, default (0.04, 0.08)
        Linear: slownesses that are binned.
    slowness_bin : float, in s/km, default 0.002
        Linear: width of a slowness bin.
    azimuth_groups : numbers, in degrees, default (0.0, 360.0, 0.0, 180.0, 0.0, 90.0, 90.0, 180.0)
        Linear: first and last back-azimuth of each group. The group that fits best is kept.
    start_sediment : float, in km, default 5.0
        Linear: sediment thickness of the starting model.
    start_vs : numbers, in km/s, default (2.5, 3.5, 4.5)
        Linear: starting Vs of sediment, crust and mantle.
    start_mantle_kappa : float, default 1.8
        Linear: Vp/Vs of the mantle.
    start_search : bool, default True
        Linear: also start from the sediment that fits best, and keep the better result.
    layer : float, in km, default 1.0
        Linear: thickness of the crust's layers.
    mantle_layer : float, in km, default 25.0
        Linear: thickness to which the mantle's layers grow.
    mantle_freedom : float, in km/s, default 0.15
        Linear: how far Vs may stray from its start at twice the Moho's depth and below.
    roughness : float, in km/s, default 0.15
        Linear: expected second difference of Vs between layers.
    iterations : int, default 120
        Linear: most iterations.
    max_residual : float, default 0.1
        Linear: largest joint residual that is kept.
    excuse_noise : bool, default True
        Linear: keep a site over `max_residual` if the data's noise explains its residual.
    moho_vs : float, in km/s, default 4.2
        Linear: the Moho is sought near where Vs first reaches this.
    moho_search : float, in km, default 8.0
        Linear: how far from there the steepest gradient may lie.
    select : names
        Sites to invert, by name or pattern. Default: all.
    depth_ranges : numbers, in km
        Depth ranges over which to give mean Vs with its interval, as in 0-10,10-30.
    period_range : numbers, in s
        Shortest and longest period to fit. Default: all.
    max_mode : int
        Highest overtone to fit; 0 for none. Default: all.
    min_periods : int, default 4
        Periods that a site or a path needs.
    path_error : float, default 0.005
        Least relative error of a path's phase velocity, as a path is no 1-D Earth. Group velocity
        gets twice this.
    max_resolution : float, in km
        Leave out map values whose resolution is coarser.
    match_radius : float, in km, default 50.0
        How far a site may be from the station or grid node that gives it Z/H or a prior, where
        their names differ.
    recentre : bool, default False
        Invert twice, centring the sediment's prior on the first pass's thickness.
    """

def model(
    profiles: _Path | xr.Dataset,
    out: _Path | None = None,
    *,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    grid: float | None = None,
    max_distance: float | None = None,
    estimator: Literal['mean', 'best', 'last', 'threshold'] | None = 'mean',
    uncertainty: Literal['posterior', 'ensemble'] | None = 'posterior',
    tension: float | None = 0.1,
    max_chi2: float | None = None,
    max_rhat: float | None = None,
    keep_flagged: bool | None = False,
    name: Any = 'seisgpu',
    author: Any = None,
    institution: Any = None,
    reference: Any = None,
    reference_pid: Any = None,
    year: Any = None,
    repository_pid: Any = None,
    repository_name: Any = None,
    repository_institution: Any = None,
) -> xr.Dataset:
    """Grid profiles into a 3-D model of Vs, with sediment thickness, Moho depth and its Vs jump.

    The result holds both. `out` takes the 3-D variables, and `NAME-surfaces.nc` the others.

    Settings
    --------
    grid : float, in degrees
        Node spacing. Default: about half the sites' spacing.
    max_distance : float, in km
        Nodes farther than this from every site are left empty. Default: from their spacing.
    estimator : {'mean', 'best', 'last', 'threshold'}, default 'mean'
        Which Vs, Moho and sediment of the profiles to grid.
    uncertainty : {'posterior', 'ensemble'}, default 'posterior'
        The posterior's spread, or that of the estimator's models, which is smaller.
    tension : float, default 0.1
        0 is pure minimum curvature; more of it curbs overshoot between sites.
    max_chi2 : float
        Leave out sites with a larger misfit per datum.
    max_rhat : float
        Leave out sites with a larger R-hat.
    keep_flagged : bool, default False
        Use sites that invert rejected, if they have a profile.
    name : text, default 'seisgpu'
        The model's name, for the file.
    author : text
        Its author, for the file.
    institution : text
        The author's institution.
    reference : text
        The work to cite for it.
    reference_pid : text
        That work's DOI.
    year : text
        Its year, or years as in 2019-2021. Default: this one.
    repository_pid : text
        The model's own DOI.
    repository_name : text
        Where it is published. Default: EMC, if a DOI is given.
    repository_institution : text
        Who keeps that. Default: EarthScope DS, if a DOI is given.
    """

def ccp(
    data: _Path | ReceiverFunctionSet | ReceiverFunctions | Synthetics | obspy.Stream | obspy.Trace | pd.DataFrame | Iterable[_Path | ReceiverFunctionSet | ReceiverFunctions | Synthetics | obspy.Stream | obspy.Trace | pd.DataFrame],
    out: _Path | None = None,
    *,
    model: Any = None,
    hk: _Path | pd.DataFrame | None = None,
    sediment: _Path | pd.DataFrame | None = None,
    crust1: _Path | None = None,
    reject: _Path | pd.DataFrame | None = None,
    backend: Literal["auto", "cpu", "gpu"] = 'auto',
    threads: int | None = None,
    overwrite: bool = False,
    select: Sequence[str] | str | None = (),
    exclude: Sequence[str] | str | None = (),
    back_azimuth: ArrayLike | None = (),
    gauss: float | None = None,
    max_gauss: float | None = None,
    slowness_header: Any = None,
    grid: float | None = None,
    max_depth: float | None = None,
    depth_step: float | None = None,
    datum: Literal['surface', 'sea-level'] | None = 'surface',
    phase: Literal['P', 'S'] | None = None,
    vp_vs: float | None = 1.75,
    period: float | None = None,
    radius: float | None = None,
    min_radius: float | None = None,
    taper: bool | None = True,
    profile: ArrayLike | None = (),
    swath: float | None = None,
    moho_range: ArrayLike | None = None,
    min_count: int | None = 5,
    max_rival: float | None = 0.8,
    piercing_depth: float | None = None,
    bootstrap: int | None = 100,
    seed: int | None = 0,
) -> xr.Dataset:
    """Migrate receiver functions to depth, stack them at their conversion points, pick the Moho.

    `data` is as for `hk`. `model` is layers or a 3-D model, by default IASP91. `hk` gives each
    station's Vp/Vs, and `sediment` or `crust1` its sediment. The result has `amplitude`,
    `amplitude_sigma` and `count` on (depth, latitude, longitude), `moho` with its `moho_sigma` and
    `moho_status`, and the same along profiles.

    Settings
    --------
    select : names
        Stations to use, as STA or NET.STA, with * and ?. Default: all.
    exclude : names
        Stations to leave out, written as for `select`.
    back_azimuth : numbers, in degrees
        Ranges of back-azimuth to use, each clockwise. Default: all.
    gauss : float
        Use the traces of this Gaussian, and assume it for files that state none. Default: the
        sharpest that is common at the station.
    max_gauss : float
        Low-pass sharper traces to this Gaussian. Default: no filter.
    slowness_header : text
        SAC header that holds the slowness. Default: as the program that wrote it has it.
    grid : float, in degrees
        Spacing of the nodes. Default: half the stations' spacing, and at most 0.1 degree on a
        regional array.
    max_depth : float, in km
        Base of the image. Default: 100 km; for S, 200 km.
    depth_step : float, in km
        Step in depth. Default: a 200th of `max_depth`.
    datum : {'surface', 'sea-level'}, default 'surface'
        What depth is measured from. surface: the stations' elevations, smoothed.
    phase : {'P', 'S'}
        Which receiver functions to image. Default: P if there are any.
    vp_vs : float, default 1.75
        Vp/Vs of the crust, for a 3-D model that has no Vp.
    period : float, in s
        The period that sets the Fresnel zone. Default: 2π over the traces' Gaussian.
    radius : float, in km
        One radius for all depths, in place of the Fresnel zone's.
    min_radius : float, in km
        Least radius, which can bridge the gaps between stations. Default: 0.75 of `grid`.
    taper : bool, default True
        Weight each trace by its distance from the node.
    profile : numbers, in degrees
        Lines to stack along, each as lat1,lon1,lat2,lon2. Default: the array's long axis.
    swath : float, in km
        Width of the strip that is projected on a profile. Default: twice the stations' spacing.
    moho_range : numbers, in km
        Depths in which the Moho is picked. Default: within 12 km of a 3-D model's, or 20 to 80.
    min_count : int, default 5
        Fewest traces behind a Moho pick.
    max_rival : float, default 0.8
        Largest height of another peak, as a share of the Moho's.
    piercing_depth : float, in km
        Depth of the piercing points. Default: the median Moho.
    bootstrap : int, default 100
        Resamplings of the traces.
    seed : int, default 0
        Seed of the resampling.
    """

def plot(
    file: Any,
    out: _Path | None = None,
    *,
    overlay: _Path | pd.DataFrame | xr.Dataset | obspy.Catalog | Iterable[_Path | pd.DataFrame | xr.Dataset | obspy.Catalog] | None = None,
    compare: _Path | pd.DataFrame | xr.Dataset | None = None,
    overwrite: bool = False,
    select: Sequence[str] | str | None = (),
    component: Any = 'ZZ',
    lags: Literal['both', 'positive', 'negative'] | None = None,
    periods: ArrayLike | None = (),
    depths: ArrayLike | None = (),
    section: ArrayLike | None = (),
    moho_shares: ArrayLike | None = (0.8,),
    anomaly: bool | None = False,
    cmap: Any = None,
    limits: ArrayLike | None = None,
    shared_limits: bool | None = False,
    contours: float | None = None,
    unresolved: bool | None = False,
) -> list[Path]:
    """Draw the figures of a file or of a stage's result, and return where they were written.

    `out` is a folder, by default the file's own or else the current one, or an image name. An
    image name takes the main figure, and the others go beside it. `overlay` is faults, earthquakes
    or topography to draw over maps and sections. `compare` is another result, a published model or
    CRUST1.0's folder: the figures then show both, and their difference.

    Settings
    --------
    select : names
        Sites, stations or pairs (NET.STA_NET.STA) to draw in detail. Default: a few.
    component : text, default 'ZZ'
        Correlation component to draw.
    lags : {'both', 'positive', 'negative'}
        The lags of FTAN images. Default: those that were measured.
    periods : numbers, in s
        Periods to draw. Default: a spread of them.
    depths : numbers, in km
        Depths of a model's slices. Default: a spread.
    section : numbers, in degrees
        Ends of a section through a model or H and κ: lat1,lon1,lat2,lon2.
    moho_shares : numbers, default (0.8,)
        Depths of further slices, as shares of the Moho's.
    anomaly : bool, default False
        Draw velocities in percent from the mean at their depth or period.
    cmap : text
        Colours of the main quantity: Matplotlib's or Crameri's. Default for velocity: roma.
    limits : numbers
        Ends of its colour scale. Default: from each panel.
    shared_limits : bool, default False
        Give a figure's panels one colour scale.
    contours : float
        Interval of contours of the main quantity.
    unresolved : bool, default False
        Also draw the parts of a model that are only the prior.
    """

def read(
    file: Any,
) -> Any:
    """Open any file that seisgpu wrote, as the result that its stage returns.

    A table is a DataFrame, and a NetCDF file a Dataset. A store is a `Correlations` or a
    `ReceiverFunctionSet`, whose traces stay on the disk until they are asked for.
    """

def figures(
    result: Any,
    *,
    overlay: _Path | pd.DataFrame | xr.Dataset | obspy.Catalog | Iterable[_Path | pd.DataFrame | xr.Dataset | obspy.Catalog] | None = None,
    compare: _Path | pd.DataFrame | xr.Dataset | None = None,
    select: Sequence[str] | str | None = (),
    component: Any = 'ZZ',
    lags: Literal['both', 'positive', 'negative'] | None = None,
    periods: ArrayLike | None = (),
    depths: ArrayLike | None = (),
    section: ArrayLike | None = (),
    moho_shares: ArrayLike | None = (0.8,),
    anomaly: bool | None = False,
    cmap: Any = None,
    limits: ArrayLike | None = None,
    shared_limits: bool | None = False,
    contours: float | None = None,
    unresolved: bool | None = False,
) -> dict[str, Figure]:
    """The Matplotlib figures of a stage's result or of a file, by name, the main one first.

    `overlay` and `compare` are as in `plot`.

    Settings
    --------
    select : names
        Sites, stations or pairs (NET.STA_NET.STA) to draw in detail. Default: a few.
    component : text, default 'ZZ'
        Correlation component to draw.
    lags : {'both', 'positive', 'negative'}
        The lags of FTAN images. Default: those that were measured.
    periods : numbers, in s
        Periods to draw. Default: a spread of them.
    depths : numbers, in km
        Depths of a model's slices. Default: a spread.
    section : numbers, in degrees
        Ends of a section through a model or H and κ: lat1,lon1,lat2,lon2.
    moho_shares : numbers, default (0.8,)
        Depths of further slices, as shares of the Moho's.
    anomaly : bool, default False
        Draw velocities in percent from the mean at their depth or period.
    cmap : text
        Colours of the main quantity: Matplotlib's or Crameri's. Default for velocity: roma.
    limits : numbers
        Ends of its colour scale. Default: from each panel.
    shared_limits : bool, default False
        Give a figure's panels one colour scale.
    contours : float
        Interval of contours of the main quantity.
    unresolved : bool, default False
        Also draw the parts of a model that are only the prior.
    """

def counts(
    result: Any,
) -> dict[str, Counts]:
    """What a stage kept and dropped, and why: a `Counts` for each kind of thing that it counted.

    Of a table or a dataset that was read from a file, these are the counts of its `status`.
    """
