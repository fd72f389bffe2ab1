# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_ssb_framer
label: SSB Framer
category: '[Beam Tracking]/Phased array'
flags:
- python
parameters:
- id: num_channels
  label: Channels
  dtype: int
  default: '4'
  hide: none
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: '7680000.0'
  hide: none
- id: subcarrier_spacing_hz
  label: Subcarrier spacing (Hz)
  dtype: real
  default: '30000.0'
  hide: none
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
  hide: none
- id: cell_id
  label: Cell id
  dtype: raw
  default: None
  hide: none
inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ num_channels }
outputs:
- label: slots
  domain: stream
  dtype: complex
  vlen: ${ 271 * num_channels }
- domain: message
  id: cells
  optional: true
asserts:
- ${ 'Channels is out of range' and (1 <= num_channels <= 4096) }
- ${ 'Sample rate (Hz) is out of range' and (0.001 <= sample_rate) }
- ${ 'Subcarrier spacing (Hz) is out of range' and (0 < subcarrier_spacing_hz) }
- ${ 'Cell id is out of range' and (cell_id is None or 0 <= cell_id <= 1007) }
- ${ 'Subcarrier spacing must be 15e3, 30e3 or 120e3' and (subcarrier_spacing_hz in (15e3, 30e3, 120e3)) }
- ${ 'The SSB must lie within the stream' and (2 * abs(offset_hz) + 240 * subcarrier_spacing_hz <= sample_rate) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.ssb_framer(
        num_channels=${num_channels},
        sample_rate=${sample_rate},
        subcarrier_spacing_hz=${subcarrier_spacing_hz},
        offset_hz=${offset_hz},
        cell_id=${cell_id},
    )
documentation: |-
  Use it in place of the Slot Framer to follow a 5G cell.

  Finds a 5G cell, and gives the Beam Tracker one slot for each of its bursts, from the best SS/PBCH block. Set
  that tracker's slot length to 271, and give it no pilot.

  Input:
      in: the streams. The first one's tags count: rx_time, rx_freq, beam_id.

  Output:
      slots: for the Beam Tracker.
      cells: each cell and SSB that is heard, with its power.

  Parameters:
      Channels: The number of streams.
      Sample rate (Hz): Any that holds the SSB.
      Subcarrier spacing (Hz): The SSB's: 15e3, 30e3 or 120e3.
      Offset (Hz): From the stream's centre to the SSB's, to within two subcarriers.
      Cell id: The physical cell id to follow. None: the strongest.
file_format: 1
