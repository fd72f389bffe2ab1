"""Poses from gpsd."""

from gnuradio import gr

from ..bearings.gpsd import Gpsd
from ..streams.platform import Pose
from .support.base import Block, guarded
from .support.messages import POSE, known, to_dict


class pose_source(Block, gr.basic_block):
    """The place and the heading from gpsd. Without a compass, the heading is the track while the vehicle moves.

    Output:
        Message ``pose``: a dict with ``time_s`` since 1970, and those of ``heading_deg``, ``lat`` and ``lon`` that
        are known.

    Parameters:
        address: gpsd's host, or host:port. The block connects again whenever the connection ends.
    """

    def __init__(self, address: str) -> None:
        self.open_log("pose_source")
        self._gpsd = Gpsd(address, self._on_pose, self.warnings.warn)
        gr.basic_block.__init__(self, "pose_source", None, None)
        self.message_port_register_out(POSE)

    @guarded(True)
    def start(self) -> bool:
        self._gpsd.start()
        return True

    @guarded(True)
    def stop(self) -> bool:
        self._gpsd.stop()
        return True

    def _on_pose(self, pose: Pose, time_s: float) -> None:
        self.message_port_pub(POSE, to_dict(known(pose._asdict() | {"time_s": time_s})))
