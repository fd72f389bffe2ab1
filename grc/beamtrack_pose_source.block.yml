# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_pose_source
label: Pose Source
category: '[Beam Tracking]/Fox hunting'
flags:
- python
parameters:
- id: address
  label: Address
  dtype: string
  default: ''
  hide: none
outputs:
- domain: message
  id: pose
asserts:
- ${ 'Address is needed' and (address) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.pose_source(
        address=${address},
    )
documentation: |-
  Use it on a vehicle, to turn angles into true bearings.

  The place and the heading from gpsd. Without a compass, the heading is the track while the vehicle moves.

  Output:
      pose: a dict with time_s, and those of heading_deg, lat and lon that are known.

  Parameters:
      Address: gpsd's host, or host:port.
file_format: 1
