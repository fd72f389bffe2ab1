# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_power_tracker
label: Power Tracker
category: '[Beam Tracking]/Phased array'
flags:
- python
parameters:
- id: num_elements
  label: Elements
  dtype: int
  default: '64'
  hide: none
- id: in_db
  label: Readings in dB
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: none
- id: beam_ports
  label: Weights and mask
  dtype: bool
  default: 'True'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ ('part' if True else 'none') }
- id: shape
  label: Shape
  dtype: string
  default: ''
  options:
  - ''
  - '''grid'''
  - '''circle'''
  - '''kraken'''
  - '''table'''
  option_labels:
  - Line
  - Grid
  - Circle
  - KrakenSDR circle
  - Table of positions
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
  hide: ${ 'none' if shape in ('circle', 'kraken') else 'all' }
- id: positions_file
  label: Positions file
  dtype: file_open
  default: ''
  hide: ${ 'none' if shape == 'table' else 'all' }
- id: spacing
  label: Spacing (wavelengths)
  dtype: real
  default: '0.5'
  hide: ${ 'none' if (shape.strip().lower() in ('', 'line') or shape.strip().lower().startswith('grid')) and pitch_m is None else 'all' }
- id: pitch_m
  label: Pitch (m)
  dtype: raw
  default: None
  hide: ${ ('part' if pitch_m is None else 'none') if (shape.strip().lower() in ('', 'line') or shape.strip().lower().startswith('grid')) or pitch_m is not None else 'all' }
- id: frequency_hz
  label: Frequency (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if (pitch_m is not None if (shape.strip().lower() in ('', 'line') or shape.strip().lower().startswith('grid')) else radius_unit == 'm' if shape in ('circle', 'kraken') else shape.strip().lower().endswith('m') if shape.lower().replace(' ', '').startswith(('circle:', 'kraken:')) else True) or frequency_hz is not None else 'all' }
- id: elevation
  label: Track elevation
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
  hide: ${ ('part' if elevation is None else 'none') if not shape.strip().lower() in ('', 'line') or elevation else 'all' }
- id: elevation_deg
  label: Elevation (deg)
  dtype: raw
  default: None
  category: Advanced
  hide: ${ 'part' if not shape.strip().lower() in ('', 'line') or elevation_deg else 'all' }
- id: calibration
  label: Calibration file
  dtype: file_open
  default: ''
  hide: ${ ('part' if not calibration else 'none') }
- id: phase_step_deg
  label: Phase step (deg)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: codebook
  label: Codebook file
  dtype: file_open
  default: ''
  hide: ${ ('part' if not codebook else 'none') }
- id: patterns
  label: Measured patterns
  dtype: file_open
  default: ''
  hide: ${ ('part' if not patterns else 'none') }
- id: aoa_deg
  label: Start angle (deg)
  dtype: raw
  default: None
  hide: ${ ('part' if aoa_deg is None else 'none') }
- id: adapt_beamwidth
  label: Adapt beamwidth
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
- id: min_active
  label: Fewest active
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: max_active
  label: Most active
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: noise_power
  label: Noise power
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: aoa_step_deg
  label: Motion per slot (deg)
  dtype: real
  default: '1.0'
  category: Advanced
  hide: part
- id: fov_deg
  label: Field of view (deg)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: num_particles
  label: Particles
  dtype: int
  default: '1000'
  category: Advanced
  hide: part
- id: max_message_rate_hz
  label: Message rate (1/s)
  dtype: raw
  default: '50.0'
  category: Advanced
  hide: part
- id: seed
  label: Seed
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: heading_deg
  label: Heading (deg)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: lat
  label: Latitude (deg)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: lon
  label: Longitude (deg)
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
- id: transmit_codebook
  label: Transmit codebook
  dtype: file_open
  default: ''
  hide: ${ ('part' if not transmit_codebook else 'none') if transmit_elements is not None else 'all' }
- id: transmit_calibration
  label: Transmit calibration
  dtype: file_open
  default: ''
  hide: ${ ('part' if not transmit_calibration else 'none') if transmit_elements is not None else 'all' }
- id: transmit_patterns
  label: Transmit patterns
  dtype: file_open
  default: ''
  hide: ${ ('part' if not transmit_patterns else 'none') }
- id: aod_deg
  label: Start departure (deg)
  dtype: raw
  default: None
  hide: ${ ('part' if aod_deg is None else 'none') if transmit_elements is not None or transmit_patterns else 'all' }
- id: record
  label: Record to
  dtype: file_save
  default: ''
  hide: ${ ('part' if not record else 'none') }
- id: transmit_acks
  label: Transmit acknowledged
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  category: Advanced
  hide: ${ 'part' if transmit_elements is not None or transmit_patterns else 'all' }
inputs:
- label: power
  domain: stream
  dtype: float
- domain: message
  id: pose
  optional: true
- domain: message
  id: transmit_ack
  optional: true
  hide: ${ not transmit_acks }
outputs:
- label: weights
  domain: stream
  dtype: complex
  vlen: ${ num_elements }
  hide: ${ not beam_ports }
- label: mask
  domain: stream
  dtype: byte
  vlen: ${ num_elements }
  hide: ${ not beam_ports }
- label: aoa_deg
  domain: stream
  dtype: float
  optional: true
- label: aoa_std_deg
  domain: stream
  dtype: float
  optional: true
- domain: message
  id: beam
  optional: true
- domain: message
  id: index
  optional: true
- domain: message
  id: transmit_beam
  optional: true
  hide: ${ transmit_elements is None and not transmit_patterns }
asserts:
- ${ 'Elements is out of range' and (1 <= num_elements <= 4096) }
- ${ 'Spacing (wavelengths) is out of range' and (0.02 <= spacing <= 100) }
- ${ 'Pitch (m) is out of range' and (pitch_m is None or 0 < pitch_m) }
- ${ 'Frequency (Hz) is out of range' and (frequency_hz is None or 0 < frequency_hz) }
- ${ 'Elevation (deg) is out of range' and (elevation_deg is None or -90 <= elevation_deg <= 90) }
- ${ 'Phase step (deg) is out of range' and (phase_step_deg is None or 0.001 <= phase_step_deg <= 90) }
- ${ 'Fewest active is out of range' and (min_active is None or 1 <= min_active <= 4096) }
- ${ 'Most active is out of range' and (max_active is None or 1 <= max_active <= 4096) }
- ${ 'Noise power is out of range' and (noise_power is None or 1e-30 <= noise_power <= 1e+30) }
- ${ 'Motion per slot (deg) is out of range' and (0 <= aoa_step_deg <= 90) }
- ${ 'Particles is out of range' and (1 <= num_particles <= 1000000) }
- ${ 'Latitude (deg) is out of range' and (lat is None or -90 <= lat <= 90) }
- ${ 'Longitude (deg) is out of range' and (lon is None or -360 <= lon <= 360) }
- ${ 'Transmit elements is out of range' and (transmit_elements is None or 2 <= transmit_elements <= 4096) }
- ${ 'Transmit spacing is out of range' and (0.02 <= transmit_spacing <= 100) }
- ${ 'Transmit phase step (deg) is out of range' and (transmit_phase_step_deg is None or 0.001 <= transmit_phase_step_deg <= 90) }
- ${ 'One element needs a transmit array' and (num_elements > 1 or transmit_elements is not None or transmit_patterns) }
- ${ 'With a transmit array, Shape must be a line' and (shape.strip().lower() in ('', 'line') or not (transmit_elements is not None or transmit_patterns)) }
- ${ 'Start departure and Transmit codebook need a transmit array' and (transmit_elements is not None or transmit_patterns or (aod_deg is None and not transmit_codebook)) }
- ${ 'Columns must divide Elements' and (shape != 'grid' or (columns >= 2 and num_elements % columns == 0)) }
- "${ 'The grid must have as many elements as Elements' and (not shape.startswith('grid:') or '\xD7' in shape or int(shape[5:].lower().split('x')[0]) * int(shape.lower().split('x')[1]) == num_elements) }"
- ${ 'A circle needs three elements' and (not (shape in ('circle', 'kraken') or shape.lower().replace(' ', '').startswith(('circle:', 'kraken:'))) or num_elements >= 3) }
- ${ 'A size in metres, or a table of positions, needs Frequency' and (frequency_hz is not None or not (pitch_m is not None if (shape.strip().lower() in ('', 'line') or shape.strip().lower().startswith('grid')) else radius_unit == 'm' if shape in ('circle', 'kraken') else shape.strip().lower().endswith('m') if shape.lower().replace(' ', '').startswith(('circle:', 'kraken:')) else True)) }
- ${ 'A table needs Positions file' and (shape != 'table' or positions_file) }
- ${ 'Radius must be 0.075 to 32 wavelengths' and (not shape in ('circle', 'kraken') or (radius_unit == 'm' and not frequency_hz) or 0.075 <= radius * (frequency_hz / 299792458 if radius_unit == 'm' else 1) <= 32) }
- ${ 'Pitch is in metres and Frequency in Hz' and (not (pitch_m and frequency_hz and (shape.strip().lower() in ('', 'line') or shape.strip().lower().startswith('grid'))) or 0.02 <= pitch_m * frequency_hz / 299792458 <= 100) }
- ${ 'A line cannot see elevation' and (not (shape.strip().lower() in ('', 'line') and (elevation or elevation_deg))) }
- ${ 'Field of view is (low, high), and within 0 to 180 on a line' and (fov_deg is None or (len(fov_deg) == 2 and (0 <= fov_deg[0] < fov_deg[1] <= 180 or not shape.strip().lower() in ('', 'line')))) }
- ${ 'Phase step must divide 360' and (not phase_step_deg or abs(360 / phase_step_deg - round(360 / phase_step_deg)) <= 1e-3) }
- ${ 'Fewest active <= Most active <= Elements' and ((min_active or 1) <= (max_active or num_elements) <= num_elements) }
- ${ 'Start angle must lie in the field of view' and (aoa_deg is None or not shape.strip().lower() in ('', 'line') or (fov_deg or (0, 180))[0] <= aoa_deg <= (fov_deg or (0, 180))[-1]) }
templates:
  imports: |-
    from gnuradio import beamtrack
    from gnuradio import blocks
  make: |-
    beamtrack.power_tracker(
        num_elements=${num_elements},
        in_db=${in_db},
        shape=\
    % if shape() == 'grid':
    "grid:%dx%d" % (${columns}, (${num_elements}) // (${columns}))\
    % elif shape() in ('circle', 'kraken'):
    "${shape()}:%.12f${'m' if str(radius_unit) == 'm' else ''}" % (${radius})\
    % elif shape() == 'table':
    ${positions_file}\
    % else:
    ${shape}\
    % endif
    ,
        spacing=${spacing},
        pitch_m=${pitch_m},
        frequency_hz=${frequency_hz},
        elevation=${elevation},
        elevation_deg=${elevation_deg},
        calibration=${calibration},
        phase_step_deg=${phase_step_deg},
        codebook=${codebook},
        patterns=${patterns},
        aoa_deg=${aoa_deg},
        adapt_beamwidth=${adapt_beamwidth},
        min_active=${min_active},
        max_active=${max_active},
        noise_power=${noise_power},
        aoa_step_deg=${aoa_step_deg},
        fov_deg=${fov_deg},
        num_particles=${num_particles},
        max_message_rate_hz=${max_message_rate_hz},
        seed=${seed},
        heading_deg=${heading_deg},
        lat=${lat},
        lon=${lon},
        transmit_elements=${transmit_elements},
        transmit_spacing=${transmit_spacing},
        transmit_phase_step_deg=${transmit_phase_step_deg},
        transmit_codebook=${transmit_codebook},
        transmit_calibration=${transmit_calibration},
        transmit_patterns=${transmit_patterns},
        aod_deg=${aod_deg},
        record=${record},
        transmit_acks=${transmit_acks},
    )
    % if not beam_ports():
    self.connect((self.${id}, 0), blocks.null_sink(8 * (${num_elements})))
    self.connect((self.${id}, 1), blocks.null_sink(${num_elements}))
    % endif
  callbacks:
  - set_aoa_step_deg(${aoa_step_deg})
  - set_adapt_beamwidth(${adapt_beamwidth})
  - set_noise_power(${noise_power})
documentation: |-
  Use it in place of the Beam Tracker if all you get is a signal strength.

  Follows one transmitter with an analog array that gives only a signal strength for the beam in force.

  Input:
      power: one reading per slot, tagged beam_id if beams take effect late. NaN counts as missed.
      pose: a dict with any of heading_deg, lat and lon, as from the Pose Source.
      transmit_ack: each transmit beam that the far end got, or its id.

  Output:
      weights: for the next slot. The array's output is sum(conj(w) x).
      mask: 1 on the elements that are on.
      aoa_deg: the angle of arrival in degrees. A line's broadside is 90.
      aoa_std_deg: its standard deviation.
      beam: the tracker's whole state, as a dict.
      index: the codebook entry, as a bare integer.
      transmit_beam: the transmit beam, in the form of any beam message.

  Parameters:
      Elements: The number of antenna elements. With a transmit array it may be 1.
      Readings in dB: Whether the readings are in dB, from any reference. Otherwise they are linear, in any
          unit.
      Weights and mask: Whether these two are outputs. Without them they need no Null Sinks.
      Shape: Pick one from the list. Text such as grid:8x4, circle:0.35 or kraken:0.17m works too.
      Columns: A grid's elements along x. Its rows are along z.
      Radius: A circle's radius. Element 0 lies on +x.
      Radius unit: Metres need the frequency.
      Positions file: A table with the columns x_m, y_m and z_m.
      Spacing (wavelengths): The distance between neighbouring elements, in wavelengths.
      Pitch (m): The distance between neighbouring elements in metres, instead of the spacing. It needs the
          carrier frequency, and follows a retune.
      Frequency (Hz): The carrier frequency. Any size in metres needs it.
      Track elevation: Whether the elevation is tracked too. None: on a grid only.
      Elevation (deg): The elevation at the start. If it is not tracked, the one that is assumed. None: searched
          for, or else 0.
      Calibration file: A file from "beamtrack calibrate", or from a calibration in a flowgraph.
      Phase step (deg): The resolution of the phase shifters, such as 90 for 2 bits. The weights are rounded to
          it. None: continuous.
      Codebook file: The only weights that the array can apply, if it takes a beam index.
      Measured patterns: A table of each beam's gain over the angle, for an array that takes only a beam index.
          The number of elements is then the number of beams.
      Start angle (deg): The angle of arrival at the start. A line's broadside is 90. None: searched for.
      Adapt beamwidth: Whether edge elements are switched off to widen the beam. Otherwise the most that are
          allowed stay on.
      Fewest active: The fewest elements that stay on. None: a quarter of them and at least 2; with a transmit
          array 2; for the paper's method 1.
      Most active: The most elements that are on. None: all.
      Noise power: The noise floor of the readings, linear, divided by the number of elements. None: estimated.
      Motion per slot (deg): The standard deviation of the motion in one slot, or in 10 ms of a stream whose
          sample rate is known. For the default method it is only the first guess.
      Field of view (deg): The lowest and the highest angle that the target can have. None: every angle that the
          array can measure.
      Particles: The filter's number of particles. More give a steadier estimate, and take more time.
      Message rate (1/s): The most beam messages per second, or None for one per slot. A steered array always
          gets the newest.
      Seed: A whole number that makes the results repeatable.
      Heading (deg): The compass direction of the array's +x axis, clockwise from true north. A pose message
          replaces it. None: unknown.
      Latitude (deg): The station's latitude. None: unknown.
      Longitude (deg): The station's longitude. None: unknown.
      Transmit elements: The number of elements in the transmitter's line, if it is steered too. None: the
          transmitter does not steer.
      Transmit spacing: As the spacing, for the transmit array.
      Transmit phase step (deg): The resolution of its shifters. None: continuous.
      Transmit codebook: The only weights that the transmit array can apply.
      Transmit calibration: The calibration of its transmit chains, which differ from its receive chains.
      Transmit patterns: A table of each transmit beam's gain over the angle. It stands for the whole transmit
          array.
      Start departure (deg): The angle of departure at the start. The transmit array's broadside is 90. None:
          searched for.
      Record to: Saves the slots and their beams as SigMF under this name, for "beamtrack track". A name that is
          taken gets a number.
      Transmit acknowledged: Whether the far end returns each transmit beam that it got to the transmit_ack
          port. A beam that does not come back before its slot is then taken to be lost.
file_format: 1
