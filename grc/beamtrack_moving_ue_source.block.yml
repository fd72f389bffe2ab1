# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_moving_ue_source
label: Moving UE Source
category: '[Beam Tracking]/Simulation'
flags:
- python
- throttle
parameters:
- id: num_elements
  label: Elements
  dtype: int
  default: '64'
  hide: none
- id: slot_len
  label: Slot length (snapshots)
  dtype: int
  default: '5'
  hide: none
- id: num_channels
  label: Channels
  dtype: int
  default: '0'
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
  default: '''paper'''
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
- id: noise_power
  label: Noise power
  dtype: real
  default: '0.64'
  hide: none
- id: step_deg
  label: Walk step (deg)
  dtype: real
  default: '1.0'
  hide: none
- id: slot_rate_hz
  label: Slot rate (1/s)
  dtype: raw
  default: None
  hide: none
- id: blocked
  label: Blocked
  dtype: raw
  default: 'False'
  hide: ${ ('part' if not blocked else 'none') }
- id: path_deg
  label: Trajectory file
  dtype: file_open
  default: ''
  hide: ${ ('part' if not path_deg else 'none') }
- id: phase_step_deg
  label: Phase step (deg)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: pilot
  label: Pilot
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: num_slots
  label: Slots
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
- id: lockstep
  label: Lockstep
  dtype: raw
  default: None
  options:
  - None
  - 'False'
  - 'True'
  option_labels:
  - Automatic
  - 'No'
  - 'Yes'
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
- id: parts
  label: Other parts
  dtype: raw
  default: '{}'
  category: Advanced
  hide: part
inputs:
- domain: message
  id: beam
  optional: true
outputs:
- label: slots
  domain: stream
  dtype: complex
  vlen: ${ slot_len * (num_channels or num_elements) }
- label: true_deg
  domain: stream
  dtype: float
  optional: true
asserts:
- ${ 'Elements is out of range' and (1 <= num_elements <= 4096) }
- ${ 'Slot length (snapshots) is out of range' and (1 <= slot_len <= 4194304) }
- ${ 'Channels is out of range' and (0 <= num_channels <= 4096) }
- ${ 'Spacing (wavelengths) is out of range' and (0.02 <= spacing <= 100) }
- ${ 'Noise power is out of range' and (0 <= noise_power) }
- ${ 'Walk step (deg) is out of range' and (0 <= step_deg) }
- ${ 'Slot rate (1/s) is out of range' and (slot_rate_hz is None or 0 < slot_rate_hz) }
- ${ 'Phase step (deg) is out of range' and (phase_step_deg is None or 0.001 <= phase_step_deg <= 90) }
- ${ 'Slots is out of range' and (num_slots is None or 1 <= num_slots) }
- ${ 'Transmit elements is out of range' and (transmit_elements is None or 2 <= transmit_elements <= 4096) }
- ${ 'Transmit spacing is out of range' and (0.02 <= transmit_spacing <= 100) }
- ${ 'Transmit phase step (deg) is out of range' and (transmit_phase_step_deg is None or 0.001 <= transmit_phase_step_deg <= 90) }
- ${ 'Channels must divide Elements' and (num_channels >= 0 and num_elements % (num_channels or 1) == 0) }
- ${ 'Columns must divide Elements' and (shape != 'grid' or (columns >= 2 and num_elements % columns == 0)) }
- "${ 'The grid must have as many elements as Elements' and (not shape.startswith('grid:') or '\xD7' in shape or int(shape[5:].lower().split('x')[0]) * int(shape.lower().split('x')[1]) == num_elements) }"
- ${ 'A circle needs three elements' and (not (shape in ('circle', 'kraken') or shape.lower().replace(' ', '').startswith(('circle:', 'kraken:'))) or num_elements >= 3) }
- ${ 'The simulator needs a shape in wavelengths' and (not (False if (shape.strip().lower() in ('', 'line') or shape.strip().lower().startswith('grid')) else radius_unit == 'm' if shape in ('circle', 'kraken') else shape.strip().lower().endswith('m') if shape.lower().replace(' ', '').startswith(('circle:', 'kraken:')) else True)) }
- ${ 'Radius must be 0.075 to 32 wavelengths' and (not shape in ('circle', 'kraken') or 0.075 <= radius <= 32) }
- ${ 'Phase step must divide 360' and (not phase_step_deg or abs(360 / phase_step_deg - round(360 / phase_step_deg)) <= 1e-3) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.moving_ue_source(
        num_elements=${num_elements},
        slot_len=${slot_len},
        num_channels=${num_channels} or None,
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
        noise_power=${noise_power},
        step_deg=${step_deg},
        slot_rate_hz=${slot_rate_hz},
        blocked=${blocked},
        path_deg=${path_deg},
        phase_step_deg=${phase_step_deg},
        pilot=${pilot},
        num_slots=${num_slots},
        seed=${seed},
        lockstep=${lockstep},
        transmit_elements=${transmit_elements},
        transmit_spacing=${transmit_spacing},
        transmit_phase_step_deg=${transmit_phase_step_deg},
        **${parts},
    )
  callbacks:
  - set_noise_power(${noise_power})
  - set_step_deg(${step_deg})
  - set_blocked(${blocked})
documentation: |-
  Use it to try the Beam Tracker without hardware.

  A simulated moving transmitter, and the array that receives it. It closes the loop without hardware.

  Input:
      beam: the tracker's beam message. An analog or hybrid array applies it.

  Output:
      slots: tagged beam_id when they are steered.
      true_deg: the simulator's true angle.

  Parameters:
      Elements: The number of antenna elements. With a transmit array it may be 1.
      Slot length (snapshots): The number of samples from each channel that make one slot. The tracker updates
          once per slot.
      Channels: The number of receiver chains. 1 is an analog array, and a divisor of the elements a hybrid one.
          In GRC, 0 is one for each element.
      Shape: Pick one from the list. Text such as grid:8x4, circle:0.35 or kraken:0.17m works too.
      Columns: A grid's elements along x. Its rows are along z.
      Radius: A circle's radius. Element 0 lies on +x.
      Radius unit: Metres need the frequency.
      Spacing (wavelengths): The distance between neighbouring elements, in wavelengths.
      Scenario: The motion and the channel.
      Noise power: The noise variance per element and sample. The whole array's SNR is the number of elements
          over this.
      Walk step (deg): The standard deviation per slot of a random walk.
      Slot rate (1/s): The most slots per second. None: unlimited.
      Blocked: Blocks the direct path while it is true.
      Trajectory file: A table with each slot's angle, which replaces the scenario's motion.
      Phase step (deg): The resolution of the phase shifters, such as 90 for 2 bits. The weights are rounded to
          it. None: continuous.
      Pilot: The waveform of each slot. None: constant, with an energy of 1.
      Slots: The run ends after this many slots. None: endless.
      Seed: A whole number that makes the results repeatable.
      Lockstep: Whether each slot waits for a new beam. Otherwise the last beam stays. None: unless the array is
          digital.
      Transmit elements: The number of elements in the transmitter's line, if it is steered too. None: the
          transmitter does not steer.
      Transmit spacing: As the spacing, for the transmit array.
      Transmit phase step (deg): The resolution of its shifters. None: continuous.
      Other parts: A dict of any other parts of a scenario, such as {'num_reflections': 3}.
file_format: 1
