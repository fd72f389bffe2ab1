"""GRC's palette: the blocks by job, each with when to use it."""

PALETTE = {
    "Multichannel SDR": {
        "tracking_beamformer": "Use it first if you have an SDR's streams, or a file of them, and one transmitter.",
        "multi_beamformer": "Use it in place of the Tracking Beamformer when several transmitters share a channel.",
        "kraken_source": "Use it to receive from a KrakenSDR.",
    },
    "Fox hunting": {
        "band_monitor": "Use it to log who transmits on which channel, and from where.",
        "pose_source": "Use it on a vehicle, to turn angles into true bearings.",
        "bearing_server": "Use it to show your bearings on a map.",
    },
    "Phased array": {
        "beam_loop": "Use it first to steer a simulated array, a remote one or a Phaser.",
        "beam_tracker": "Use it when you wire the loop yourself, from a framer or a source of slots.",
        "power_tracker": "Use it in place of the Beam Tracker if all you get is a signal strength.",
        "slot_framer": "Use it between a radio's streams and the Beam Tracker.",
        "ssb_framer": "Use it in place of the Slot Framer to follow a 5G cell.",
        "beam_scheduler": "Use it to switch the beams at known samples.",
        "gpio_beam_control": "Use it to switch an array's beam index from a USRP's GPIO pins.",
    },
    "Simulation": {
        "moving_ue_source": "Use it to try the Beam Tracker without hardware.",
        "array_channel": "Use it to try your own waveform, or a 5G cell, without hardware.",
    },
    "Display": {"beam_view": "Use it to watch any tracker's beam."},
    "Rarely needed": {
        "beam_combiner": "Use it only if you built a digital beamformer from the Slot Framer and the Beam Tracker.",
        "remote_array_source": "Use it in place of the Beam Loop if you need the slots of a remote array.",
        "phaser_source": "Use it in place of the Beam Loop if you need the slots of a Phaser.",
        "zmq_beam_sink": "Use it to hand the beams to a controller outside GNU Radio.",
    },
}
GROUPS = {name: group for group, blocks in PALETTE.items() for name in blocks}
USES = {name: use for blocks in PALETTE.values() for name, use in blocks.items()}
