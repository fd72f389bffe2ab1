# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_zmq_beam_sink
label: ZMQ Beam Sink
category: '[Beam Tracking]/Rarely needed'
flags:
- python
parameters:
- id: address
  label: Address
  dtype: string
  default: tcp://127.0.0.1:5555
  hide: none
inputs:
- domain: message
  id: beam
asserts:
- ${ 'Address is needed' and (address) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.zmq_beam_sink(
        address=${address},
    )
documentation: |-
  Use it to hand the beams to a controller outside GNU Radio.

  Publishes each beam as one JSON object on a ZeroMQ PUB socket, for a controller in any language.

  Input:
      beam: the tracker's beam message.

  Parameters:
      Address: Where to bind. A port alone means 127.0.0.1.
file_format: 1
