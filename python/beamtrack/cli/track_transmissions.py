"""``beamtrack track --transmissions``."""

import math
from argparse import Namespace
from collections.abc import Callable

from ..bearings.log import COLUMNS, TransmissionLog
from ..formats.recordings.samples import Recording, Segment
from ..parameters import P
from ..progress import progress_bar
from ..streams.monitor.channels import BandMonitor, Heard
from ..streams.monitor.transmissions import Transmission
from ..streams.supervisor import Supervisor


def log_transmissions(
    arguments: Namespace, recording: Recording, supervisor: Supervisor, enter: Callable[[Segment], bool], sign: int
) -> None:
    """``enter`` is told each segment, and says whether the receiver was retuned. True bearings get the ``sign``."""
    if recording.sample_rate is None:
        raise ValueError(f"{recording.name} gives no sample rate, which a log needs; give --sample-rate")
    bandwidth_hz = arguments.bandwidth_hz or P.channel_hz.default
    options = arguments.channels_hz, bandwidth_hz, arguments.squelch_db, None, not arguments.keep_dc
    monitor, known = BandMonitor(supervisor, recording.sample_rate, *options), supervisor.platform.known
    has = {"start_utc": recording.start_utc is not None, "true_bearing_deg": known.heading_deg, "lat": known.lat}
    columns = [name for name in COLUMNS if has.get(name.replace("lon", "lat"), True)]
    log, count = TransmissionLog(arguments.transmissions, columns, arguments.station, _refuse, skips_known=True), 0

    def add(transmission: Transmission, heard: Heard) -> None:
        nonlocal count
        count += 1
        log.add(transmission._replace(true_bearing_deg=sign * transmission.true_bearing_deg % 360))

    monitor.on_transmission, monitor.utc_s, reached = add, recording.start_utc or math.nan, 0
    with progress_bar(recording.length, "samples") as bar:
        for segment, start, samples in recording.chunks():
            if start == segment.start:
                is_retuned = segment.frequency_hz != supervisor.frequency_hz
                monitor.flush(math.inf if is_retuned else (segment.position - reached) / recording.sample_rate)
                monitor.time.note(monitor.position, segment.position / recording.sample_rate)
                if enter(segment):
                    monitor.tune_again()
            monitor.push(list(samples.T))
            reached = start + segment.lost + len(samples)
            bar.update(len(samples))
    monitor.flush()
    print(f"{count} transmissions are in {arguments.transmissions}")


def _refuse(kind: str, text: str) -> None:
    """The recording can be read again, so no row need wait."""
    raise ValueError(text.rpartition(";")[0] + "; the rows so far are whole")
