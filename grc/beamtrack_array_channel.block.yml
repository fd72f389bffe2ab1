# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_array_channel
label: Array Channel
category: '[Beam Tracking]/Simulation'
flags:
- python
parameters:
- id: num_elements
  label: Elements
  dtype: int
  default: '32'
  hide: none
- id: period
  label: Period (samples)
  dtype: int
  default: '1024'
  hide: none
- id: num_channels
  label: Channels
  dtype: int
  default: '1'
  hide: none
- id: shape
  label: Shape
  dtype: string
  default: ''
  options:
  - ''
  - '''grid'''
  - '''circle'''
  - '''kraken'''
  option_labels:
  - Line
  - Grid
  - Circle
  - KrakenSDR circle
  hide: none
- id: columns
  label: Columns
  dtype: int
  default: '2'
  hide: ${ 'none' if shape == 'grid' else 'all' }
- id: radius
  label: Radius
  dtype: real
  default: '0.35'
  hide: ${ 'none' if shape in ('circle', 'kraken') else 'all' }
- id: radius_unit
  label: Radius unit
  dtype: enum
  default: wavelengths
  options:
  - wavelengths
  - m
  option_labels:
  - Wavelengths
  - Metres
  hide: ${ 'none' if False else 'all' }
- id: spacing
  label: Spacing (wavelengths)
  dtype: real
  default: '0.5'
  hide: ${ 'none' if (shape.strip().lower() in ('', 'line') or shape.strip().lower().startswith('grid')) else 'all' }
- id: scenario
  label: Scenario
  dtype: enum
  default: '''slow'''
  options:
  - '''paper'''
  - '''radio'''
  - '''blockage'''
  - '''jump'''
  - '''cold'''
  - '''drive-by'''
  - '''pace'''
  - '''slow'''
  - '''panel'''
  - '''air'''
  - '''crossing'''
  - '''jammer'''
  - '''shadows'''
  - '''pair'''
  option_labels:
  - Paper
  - Radio
  - Blockage
  - Jump
  - Cold
  - Drive-by
  - Pace
  - Slow
  - Panel
  - Air
  - Crossing
  - Jammer
  - Shadows
  - Pair
  hide: none
- id: latency
  label: Latency (samples)
  dtype: int
  default: '0'
  hide: none
- id: settle
  label: Settling (samples)
  dtype: int
  default: '0'
  hide: none
- id: tag_beam_id
  label: Tag beam_id
  dtype: bool
  default: 'True'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  category: Advanced
  hide: part
- id: wait_s
  label: Wait for a beam (s)
  dtype: real
  default: '1.0'
  category: Advanced
  hide: part
- id: phase_step_deg
  label: Phase step (deg)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: seed
  label: Seed
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: transmit_elements
  label: Transmit elements
  dtype: raw
  default: None
  hide: ${ ('part' if transmit_elements is None else 'none') }
- id: transmit_spacing
  label: Transmit spacing
  dtype: real
  default: '0.5'
  category: Advanced
  hide: ${ 'part' if transmit_elements is not None else 'all' }
- id: transmit_phase_step_deg
  label: Transmit phase step (deg)
  dtype: raw
  default: None
  category: Advanced
  hide: ${ 'part' if transmit_elements is not None else 'all' }
- id: changes
  label: Scenario changes
  dtype: raw
  default: '{}'
  hide: none
inputs:
- label: in
  domain: stream
  dtype: complex
- domain: message
  id: beam
  optional: true
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ num_channels }
- label: true_deg
  domain: stream
  dtype: float
  optional: true
asserts:
- ${ 'Elements is out of range' and (1 <= num_elements <= 4096) }
- ${ 'Period (samples) is out of range' and (1 <= period) }
- ${ 'Channels is out of range' and (1 <= num_channels <= 4096) }
- ${ 'Spacing (wavelengths) is out of range' and (0.02 <= spacing <= 100) }
- ${ 'Latency (samples) is out of range' and (0 <= latency) }
- ${ 'Settling (samples) is out of range' and (0 <= settle) }
- ${ 'Wait for a beam (s) is out of range' and (0 <= wait_s) }
- ${ 'Phase step (deg) is out of range' and (phase_step_deg is None or 0.001 <= phase_step_deg <= 90) }
- ${ 'Transmit elements is out of range' and (transmit_elements is None or 2 <= transmit_elements <= 4096) }
- ${ 'Transmit spacing is out of range' and (0.02 <= transmit_spacing <= 100) }
- ${ 'Transmit phase step (deg) is out of range' and (transmit_phase_step_deg is None or 0.001 <= transmit_phase_step_deg <= 90) }
- ${ 'Channels must divide Elements' and (num_elements % num_channels == 0) }
- ${ 'Columns must divide Elements' and (shape != 'grid' or (columns >= 2 and num_elements % columns == 0)) }
- "${ 'The grid must have as many elements as Elements' and (not shape.startswith('grid:') or '\xD7' in shape or int(shape[5:].lower().split('x')[0]) * int(shape.lower().split('x')[1]) == num_elements) }"
- ${ 'A circle needs three elements' and (not (shape in ('circle', 'kraken') or shape.lower().replace(' ', '').startswith(('circle:', 'kraken:'))) or num_elements >= 3) }
- ${ 'The simulator needs a shape in wavelengths' and (not (False if (shape.strip().lower() in ('', 'line') or shape.strip().lower().startswith('grid')) else radius_unit == 'm' if shape in ('circle', 'kraken') else shape.strip().lower().endswith('m') if shape.lower().replace(' ', '').startswith(('circle:', 'kraken:')) else True)) }
- ${ 'Radius must be 0.075 to 32 wavelengths' and (not shape in ('circle', 'kraken') or 0.075 <= radius <= 32) }
- ${ 'Phase step must divide 360' and (not phase_step_deg or abs(360 / phase_step_deg - round(360 / phase_step_deg)) <= 1e-3) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.array_channel(
        num_elements=${num_elements},
        period=${period},
        num_channels=${num_channels},
        shape=\
    % if shape() == 'grid':
    "grid:%dx%d" % (${columns}, (${num_elements}) // (${columns}))\
    % elif shape() in ('circle', 'kraken'):
    "${shape()}:%.12f${'m' if str(radius_unit) == 'm' else ''}" % (${radius})\
    % else:
    ${shape}\
    % endif
    ,
        spacing=${spacing},
        scenario=${scenario},
        latency=${latency},
        settle=${settle},
        tag_beam_id=${tag_beam_id},
        wait_s=${wait_s},
        phase_step_deg=${phase_step_deg},
        seed=${seed},
        transmit_elements=${transmit_elements},
        transmit_spacing=${transmit_spacing},
        transmit_phase_step_deg=${transmit_phase_step_deg},
        **${changes},
    )
  callbacks:
  - set_changes(${changes})
documentation: |-
  Use it to try your own waveform, or a 5G cell, without hardware.

  Carries your own signal from a simulated moving transmitter to the receiver of an array that applies the
  tracker's beams.

  Input:
      in: the transmitter's samples.
      beam: the next beam.

  Output:
      out: the receiver's streams, tagged beam_id.
      true_deg: the simulator's true angle.

  Parameters:
      Elements: The number of antenna elements. With a transmit array it may be 1.
      Period (samples): The samples from one slot's start to the next.
      Channels: The number of receiver chains. 1 is an analog array, and a divisor of the elements a hybrid one.
      Shape: Pick one from the list. Text such as grid:8x4, circle:0.35 or kraken:0.17m works too.
      Columns: A grid's elements along x. Its rows are along z.
      Radius: A circle's radius. Element 0 lies on +x.
      Radius unit: Metres need the frequency.
      Spacing (wavelengths): The distance between neighbouring elements, in wavelengths.
      Scenario: The motion and the channel.
      Latency (samples): The samples from a beam's arrival until it takes effect.
      Settling (samples): The samples over which the weights change.
      Tag beam_id: Tag the sample at which each beam takes effect.
      Wait for a beam (s): After each period, wait up to this long for the next beam. The loop's delay is then
          the same on any machine.
      Phase step (deg): The resolution of the phase shifters, such as 90 for 2 bits. The weights are rounded to
          it. None: continuous.
      Seed: A whole number that makes the results repeatable.
      Transmit elements: The number of elements in the transmitter's line, if it is steered too. None: the
          transmitter does not steer.
      Transmit spacing: As the spacing, for the transmit array.
      Transmit phase step (deg): The resolution of its shifters. None: continuous.
      Scenario changes: A dict of parts of the scenario, such as {'noise_power': 0.2, 'frequency_offset':
          0.001}.
file_format: 1
