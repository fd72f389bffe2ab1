# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_tracking_beamformer
label: Tracking Beamformer
category: '[Beam Tracking]/Multichannel SDR'
flags:
- python
parameters:
- id: num_elements
  label: Elements
  dtype: int
  default: '4'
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
- id: sample_rate
  label: Sample rate (Hz)
  dtype: raw
  default: None
  hide: none
- id: offset_hz
  label: Offset (Hz)
  dtype: raw
  default: None
  hide: none
- id: bandwidth_hz
  label: Bandwidth (Hz)
  dtype: raw
  default: None
  hide: none
- id: calibration
  label: Calibration file
  dtype: file_open
  default: ''
  hide: ${ ('part' if not calibration else 'none') }
- id: calibration_output
  label: Save calibration to
  dtype: file_save
  default: ''
  hide: ${ ('part' if not calibration_output else 'none') }
- id: remove_dc
  label: Remove DC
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
- id: slot_len
  label: Slot length (snapshots)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: period
  label: Period (samples)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: trigger_tag
  label: Trigger tag
  dtype: string
  default: ''
  category: Advanced
  hide: part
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
- id: nulls
  label: Nulls
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ ('part' if not nulls else 'none') }
- id: pilot
  label: Pilot
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: aoa_deg
  label: Start angle (deg)
  dtype: raw
  default: None
  category: Advanced
  hide: part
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
inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ num_elements if vector_input else 1 }
  multiplicity: ${ 1 if vector_input else num_elements }
- domain: message
  id: calibrate
  optional: true
- domain: message
  id: freq
  optional: true
- domain: message
  id: pose
  optional: true
outputs:
- label: out
  domain: stream
  dtype: complex
  optional: true
- label: aoa_deg
  domain: stream
  dtype: float
  optional: true
- domain: message
  id: beam
  optional: true
- domain: message
  id: calibration
  optional: true
asserts:
- ${ 'Elements is out of range' and (2 <= num_elements <= 4096) }
- ${ 'Spacing (wavelengths) is out of range' and (0.02 <= spacing <= 100) }
- ${ 'Pitch (m) is out of range' and (pitch_m is None or 0 < pitch_m) }
- ${ 'Frequency (Hz) is out of range' and (frequency_hz is None or 0 < frequency_hz) }
- ${ 'Elevation (deg) is out of range' and (elevation_deg is None or -90 <= elevation_deg <= 90) }
- ${ 'Sample rate (Hz) is out of range' and (sample_rate is None or 0.001 <= sample_rate) }
- ${ 'Bandwidth (Hz) is out of range' and (bandwidth_hz is None or 0 < bandwidth_hz) }
- ${ 'Slot length (snapshots) is out of range' and (slot_len is None or 1 <= slot_len <= 4194304) }
- ${ 'Period (samples) is out of range' and (period is None or 1 <= period) }
- ${ 'Noise power is out of range' and (noise_power is None or 1e-30 <= noise_power <= 1e+30) }
- ${ 'Motion per slot (deg) is out of range' and (0 <= aoa_step_deg <= 90) }
- ${ 'Particles is out of range' and (1 <= num_particles <= 1000000) }
- ${ 'Latitude (deg) is out of range' and (lat is None or -90 <= lat <= 90) }
- ${ 'Longitude (deg) is out of range' and (lon is None or -360 <= lon <= 360) }
- ${ 'Fewest active is out of range' and (min_active is None or 1 <= min_active <= 4096) }
- ${ 'Most active is out of range' and (max_active is None or 1 <= max_active <= 4096) }
- ${ 'Columns must divide Elements' and (shape != 'grid' or (columns >= 2 and num_elements % columns == 0)) }
- "${ 'The grid must have as many elements as Elements' and (not shape.startswith('grid:') or '\xD7' in shape or int(shape[5:].lower().split('x')[0]) * int(shape.lower().split('x')[1]) == num_elements) }"
- ${ 'A circle needs three elements' and (not (shape in ('circle', 'kraken') or shape.lower().replace(' ', '').startswith(('circle:', 'kraken:'))) or num_elements >= 3) }
- ${ 'A size in metres, or a table of positions, needs Frequency' and (frequency_hz is not None or not (pitch_m is not None if (shape.strip().lower() in ('', 'line') or shape.strip().lower().startswith('grid')) else radius_unit == 'm' if shape in ('circle', 'kraken') else shape.strip().lower().endswith('m') if shape.lower().replace(' ', '').startswith(('circle:', 'kraken:')) else True)) }
- ${ 'A table needs Positions file' and (shape != 'table' or positions_file) }
- ${ 'Radius must be 0.075 to 32 wavelengths' and (not shape in ('circle', 'kraken') or (radius_unit == 'm' and not frequency_hz) or 0.075 <= radius * (frequency_hz / 299792458 if radius_unit == 'm' else 1) <= 32) }
- ${ 'Pitch is in metres and Frequency in Hz' and (not (pitch_m and frequency_hz and (shape.strip().lower() in ('', 'line') or shape.strip().lower().startswith('grid'))) or 0.02 <= pitch_m * frequency_hz / 299792458 <= 100) }
- ${ 'A line cannot see elevation' and (not (shape.strip().lower() in ('', 'line') and (elevation or elevation_deg))) }
- ${ 'Field of view is (low, high), and within 0 to 180 on a line' and (fov_deg is None or (len(fov_deg) == 2 and (0 <= fov_deg[0] < fov_deg[1] <= 180 or not shape.strip().lower() in ('', 'line')))) }
- ${ 'Fewest active <= Most active <= Elements' and ((min_active or 1) <= (max_active or num_elements) <= num_elements) }
- ${ 'Start angle must lie in the field of view' and (aoa_deg is None or not shape.strip().lower() in ('', 'line') or (fov_deg or (0, 180))[0] <= aoa_deg <= (fov_deg or (0, 180))[-1]) }
- ${ 'Pilot must have Slot length samples' and (pilot is None or isinstance(pilot, str) or len(pilot) == (slot_len or 64)) }
- ${ 'Period must be at least the slot length' and (period is None or period >= (slot_len or 64)) }
- ${ 'Offset and Bandwidth select from a stream, so they go with no slot length and no trigger' and ((offset_hz is None and bandwidth_hz is None) or (slot_len is None and not trigger_tag)) }
- ${ 'Offset counts from the centre frequency' and (not (offset_hz and sample_rate) or abs(offset_hz) <= sample_rate / 2) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.tracking_beamformer(
        num_elements=${num_elements},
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
        spacing=${spacing if pitch_m() is None else None},
        pitch_m=${pitch_m},
        frequency_hz=${frequency_hz},
        elevation=${elevation},
        elevation_deg=${elevation_deg},
        sample_rate=${sample_rate},
        offset_hz=${offset_hz},
        bandwidth_hz=${bandwidth_hz},
        calibration=${calibration},
        calibration_output=${calibration_output},
        remove_dc=${remove_dc},
        slot_len=${slot_len},
        period=${period},
        trigger_tag=${trigger_tag},
        vector_input=${vector_input},
        reverse_elements=${reverse_elements},
        conjugate=${conjugate},
        noise_power=${noise_power},
        aoa_step_deg=${aoa_step_deg},
        fov_deg=${fov_deg},
        num_particles=${num_particles},
        max_message_rate_hz=${max_message_rate_hz},
        seed=${seed},
        heading_deg=${heading_deg},
        lat=${lat},
        lon=${lon},
        nulls=${nulls},
        pilot=${pilot},
        aoa_deg=${aoa_deg},
        adapt_beamwidth=${adapt_beamwidth},
        min_active=${min_active},
        max_active=${max_active},
    )
  callbacks:
  - set_offset_hz(${offset_hz})
  - set_bandwidth_hz(${bandwidth_hz})
  - set_aoa_step_deg(${aoa_step_deg})
  - set_adapt_beamwidth(${adapt_beamwidth})
documentation: |-
  Use it first if you have an SDR's streams, or a file of them, and one transmitter.

  Follows a transmitter across a multichannel receiver's streams, and gives the beamformed stream. It removes
  the receiver's DC offset, finds the signal's band, and logs what is wrong with the array.

  Input:
      in: the streams, from element 0 on. The first one's tags count: rx_time, rx_rate, rx_freq.
      calibrate: calibrates a digital array on the next slots. A dict may give aoa_deg (90), num_slots (100) and
          output.
      freq: a frequency to listen at, such as a click on a QT GUI Frequency Sink.
      pose: a dict with any of heading_deg, lat and lon, as from the Pose Source.

  Output:
      out: the beamformed stream, with the whole band.
      aoa_deg: the angle of arrival in degrees. A line's broadside is 90.
      beam: the tracker's whole state, as a dict.
      calibration: the result of a calibration.

  Parameters:
      Elements: The number of antenna elements.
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
      Sample rate (Hz): The samples per second. Give it behind a decimating filter, which leaves the radio's
          rate in the tags. None: from rx_rate tags.
      Offset (Hz): The signal's distance from the centre frequency. None: that of the strongest signal.
      Bandwidth (Hz): The signal's width. None: measured.
      Calibration file: A file from "beamtrack calibrate", or from a calibration in a flowgraph.
      Save calibration to: Where the result of a calibrate message is saved. It may be the calibration file,
          which then need not exist yet.
      Remove DC: Remove a steady value at 0 Hz as the receiver's DC offset.
      Slot length (snapshots): With a slot length, a pilot or a trigger, the block tracks on unfiltered slots,
          and selects no band. None: it filters the whole stream.
      Period (samples): The samples from one angle to the next. None: 1024, or the slot length if that is more.
      Trigger tag: Start a slot at each tag of this name, such as a correlator's. A tag inside a slot is
          ignored.
      Vector input: Use one vector port instead of one port per stream.
      Reverse elements: The first stream is the array's last element. This mirrors the angle.
      Conjugate: The receiver's baseband is mirrored. This mirrors the angle too.
      Noise power: The noise variance per element and sample. None: estimated.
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
      Nulls: On a digital array: stay on one of several transmitters, and null the others. The weights then have
          amplitudes.
      Pilot: The known samples that the transmitter sends in each slot. None: any narrowband waveform.
      Start angle (deg): The angle of arrival at the start. A line's broadside is 90. None: searched for.
      Adapt beamwidth: Whether edge elements are switched off to widen the beam. Otherwise the most that are
          allowed stay on.
      Fewest active: The fewest elements that stay on. None: a quarter of them and at least 2; with a transmit
          array 2; for the paper's method 1.
      Most active: The most elements that are on. None: all.
file_format: 1
