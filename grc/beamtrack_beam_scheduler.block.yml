# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_beam_scheduler
label: Beam Scheduler
category: '[Beam Tracking]/Phased array'
flags:
- python
parameters:
- id: num_channels
  label: Channels
  dtype: int
  default: '1'
  hide: none
- id: period
  label: Period (samples)
  dtype: int
  default: '1024'
  hide: none
- id: lead
  label: Lead (samples)
  dtype: raw
  default: None
  hide: none
- id: sample_rate
  label: Sample rate (Hz)
  dtype: raw
  default: None
  hide: ${ ('part' if sample_rate is None else 'none') }
- id: trigger_tag
  label: Trigger tag
  dtype: string
  default: ''
  hide: ${ ('part' if not trigger_tag else 'none') }
- id: offset
  label: Offset (samples)
  dtype: int
  default: '0'
  hide: ${ ('part' if not offset else 'none') }
inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ num_channels }
- domain: message
  id: beam
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ num_channels }
- domain: message
  id: beam
  optional: true
asserts:
- ${ 'Channels is out of range' and (1 <= num_channels <= 4096) }
- ${ 'Period (samples) is out of range' and (1 <= period) }
- ${ 'Lead (samples) is out of range' and (lead is None or 0 <= lead) }
- ${ 'Sample rate (Hz) is out of range' and (sample_rate is None or 0.001 <= sample_rate) }
- ${ 'Offset (samples) is out of range' and (0 <= offset) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.beam_scheduler(
        num_channels=${num_channels},
        period=${period},
        lead=${lead},
        sample_rate=${sample_rate},
        trigger_tag=${trigger_tag},
        offset=${offset},
    )
documentation: |-
  Use it to switch the beams at known samples.

  For a controller that cannot tag the stream. It gives each beam a start between two slots, tags that sample
  with beam_id, and passes the beam on with its start.

  Input:
      in: the receiver's streams.
      beam: the tracker's beam message.

  Output:
      out: the same, for the Slot Framer.
      beam: the beam with start, rx_time and num_late, for the controller.

  Parameters:
      Channels: The number of streams.
      Period (samples): The samples from one slot's start to the next.
      Lead (samples): A beam starts at least this many samples after the newest sample. It must cover the
          radio's buffers and the controller's delay. None: 20 ms and 2048 samples if the sample rate is known,
          and at least one period.
      Sample rate (Hz): The samples per second. Give it behind a decimating filter, which leaves the radio's
          rate in the tags. None: from rx_rate tags.
      Trigger tag: The periods follow the tags of this name, and go on while none comes.
      Offset (samples): The samples from a trigger, or from a period's start, to the change of beam.
file_format: 1
