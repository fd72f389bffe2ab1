"""From a receiver's streams to angles and a beam. The blocks and the commands share this; it needs no GNU Radio."""
