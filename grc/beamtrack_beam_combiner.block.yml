# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_beam_combiner
label: Beam Combiner
category: '[Beam Tracking]/Rarely needed'
flags:
- python
parameters:
- id: num_elements
  label: Elements
  dtype: int
  default: '4'
  hide: none
- id: slot_len
  label: Slot length (snapshots)
  dtype: int
  default: '5'
  hide: none
- id: period
  label: Period (samples)
  dtype: raw
  default: None
  hide: none
- id: trigger_tag
  label: Trigger tag
  dtype: string
  default: ''
  hide: ${ ('part' if not trigger_tag else 'none') }
- id: sample_rate
  label: Sample rate (Hz)
  dtype: raw
  default: None
  hide: ${ ('part' if sample_rate is None else 'none') }
- id: vector_input
  label: Vector input
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  category: Advanced
  hide: part
- id: reverse_elements
  label: Reverse elements
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  category: Advanced
  hide: part
- id: conjugate
  label: Conjugate
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  category: Advanced
  hide: part
- id: offset
  label: Offset (samples)
  dtype: int
  default: '0'
  hide: ${ ('part' if not offset else 'none') }
- id: flywheel
  label: Flywheel
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ ('part' if not flywheel else 'none') }
inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ num_elements if vector_input else 1 }
  multiplicity: ${ 1 if vector_input else num_elements }
- label: weights
  domain: stream
  dtype: complex
  vlen: ${ num_elements }
outputs:
- label: out
  domain: stream
  dtype: complex
asserts:
- ${ 'Elements is out of range' and (2 <= num_elements <= 4096) }
- ${ 'Slot length (snapshots) is out of range' and (1 <= slot_len <= 4194304) }
- ${ 'Period (samples) is out of range' and (period is None or 1 <= period) }
- ${ 'Sample rate (Hz) is out of range' and (sample_rate is None or 0.001 <= sample_rate) }
- ${ 'Offset (samples) is out of range' and (0 <= offset) }
- ${ 'Period must be at least the slot length' and (period is None or period >= (slot_len or 64)) }
- ${ 'Offset and the slot must fit in the period' and (period is None or not offset or offset + slot_len <= period) }
- ${ 'Flywheel needs the period' and (period is not None or not (flywheel and trigger_tag)) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.beam_combiner(
        num_elements=${num_elements},
        slot_len=${slot_len},
        period=${period},
        trigger_tag=${trigger_tag},
        sample_rate=${sample_rate},
        vector_input=${vector_input},
        reverse_elements=${reverse_elements},
        conjugate=${conjugate},
        offset=${offset},
        flywheel=${flywheel},
    )
documentation: |-
  Use it only if you built a digital beamformer from the Slot Framer and the Beam Tracker.

  Applies the tracker's weights to the full-rate streams. Give it the same streams and settings as the Slot
  Framer. The k-th weights take effect on the first sample after the k-th slot; before that the output is
  element 0 alone.

  Input:
      in: the streams, from element 0 on. The first one's tags count: rx_time, rx_rate, rx_freq.
      weights: the tracker's weights.

  Output:
      out: sum(conj(w) x).

  Parameters:
      Elements: The number of antenna elements.
      Slot length (snapshots): The number of samples from each channel that make one slot. The tracker updates
          once per slot.
      Period (samples): The samples from one slot's start to the next. With a trigger it is the usual time
          between triggers. None: the slot length.
      Trigger tag: Start a slot at each tag of this name, such as a correlator's. A tag inside a slot is
          ignored.
      Sample rate (Hz): The samples per second. Give it behind a decimating filter, which leaves the radio's
          rate in the tags. None: from rx_rate tags.
      Vector input: Use one vector port instead of one port per stream.
      Reverse elements: The first stream is the array's last element. This mirrors the angle.
      Conjugate: The receiver's baseband is mirrored. This mirrors the angle too.
      Offset (samples): The samples from the period's start, or from the trigger, to the slot.
      Flywheel: Go on at the period while no trigger comes, so that the tracker can search for a signal that it
          has lost.
file_format: 1
