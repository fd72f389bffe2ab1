title: gr-beamtrack
version: 0.1.0
brief: Keeps an antenna array's beam on a moving transmitter
tags:
  - sdr
  - beamforming
  - direction finding
  - phased array
  - krakensdr
author:
  - The gr-beamtrack developers
copyright_owner:
  - The gr-beamtrack developers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  A particle filter follows the angle of arrival, and sets the beamwidth from its own uncertainty. It works on analog,
  hybrid and digital arrays of any shape, on a receiver's streams and on recordings. It can follow several transmitters
  and null the ones that interfere. A simulator closes the loop without hardware.
