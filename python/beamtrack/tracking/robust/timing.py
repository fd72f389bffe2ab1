"""Where the loop stands: the last slot, and how late the front end applies a beam."""


class Timing:
    """The fields of this part's record."""

    beam_id: int  # of the newest beam
    lag: float  # slots from a beam's choice until it is in force, beyond the first
    lead: float  # ticks from this slot until then
    turn_deg: float  # by which the platform will have turned until then
    ticks: float  # since the slot before
    dof: float  # of the last slot
    utility: float  # of the last beam that served the track, in bits
    has_readings: bool  # of power, and no samples
    lacks_floor: bool  # the noise can be measured only by looking away from the target
