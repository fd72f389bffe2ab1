# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_band_monitor
label: Band Monitor
category: '[Beam Tracking]/Fox hunting'
flags:
- python
parameters:
- id: num_elements
  label: Elements
  dtype: int
  default: '5'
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
- id: channels_hz
  label: Channels (Hz)
  dtype: raw
  default: None
  hide: none
- id: bandwidth_hz
  label: Channel width (Hz)
  dtype: real
  default: '12500.0'
  hide: none
- id: squelch_db
  label: Squelch (dB)
  dtype: raw
  default: None
  hide: none
- id: log_file
  label: Log file
  dtype: file_save
  default: ''
  hide: none
- id: station
  label: Station
  dtype: string
  default: ''
  hide: ${ ('part' if not station else 'none') }
- id: decimation
  label: Decimation
  dtype: raw
  default: None
  hide: ${ ('part' if decimation is None else 'none') }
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
- id: seed
  label: Seed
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
  id: pose
  optional: true
- domain: message
  id: calibrate
  optional: true
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ len(channels_hz or ()) }
  optional: true
- domain: message
  id: transmission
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
- ${ 'Channel width (Hz) is out of range' and (0 < bandwidth_hz) }
- ${ 'Squelch (dB) is out of range' and (squelch_db is None or -60 <= squelch_db <= 150) }
- ${ 'Decimation is out of range' and (decimation is None or 1 <= decimation <= 16384) }
- ${ 'Latitude (deg) is out of range' and (lat is None or -90 <= lat <= 90) }
- ${ 'Longitude (deg) is out of range' and (lon is None or -360 <= lon <= 360) }
- ${ 'Particles is out of range' and (1 <= num_particles <= 1000000) }
- ${ 'Columns must divide Elements' and (shape != 'grid' or (columns >= 2 and num_elements % columns == 0)) }
- "${ 'The grid must have as many elements as Elements' and (not shape.startswith('grid:') or '\xD7' in shape or int(shape[5:].lower().split('x')[0]) * int(shape.lower().split('x')[1]) == num_elements) }"
- ${ 'A circle needs three elements' and (not (shape in ('circle', 'kraken') or shape.lower().replace(' ', '').startswith(('circle:', 'kraken:'))) or num_elements >= 3) }
- ${ 'A size in metres, or a table of positions, needs Frequency' and (frequency_hz is not None or not (pitch_m is not None if (shape.strip().lower() in ('', 'line') or shape.strip().lower().startswith('grid')) else radius_unit == 'm' if shape in ('circle', 'kraken') else shape.strip().lower().endswith('m') if shape.lower().replace(' ', '').startswith(('circle:', 'kraken:')) else True)) }
- ${ 'A table needs Positions file' and (shape != 'table' or positions_file) }
- ${ 'Radius must be 0.075 to 32 wavelengths' and (not shape in ('circle', 'kraken') or (radius_unit == 'm' and not frequency_hz) or 0.075 <= radius * (frequency_hz / 299792458 if radius_unit == 'm' else 1) <= 32) }
- ${ 'Pitch is in metres and Frequency in Hz' and (not (pitch_m and frequency_hz and (shape.strip().lower() in ('', 'line') or shape.strip().lower().startswith('grid'))) or 0.02 <= pitch_m * frequency_hz / 299792458 <= 100) }
- ${ 'A line cannot see elevation' and (not (shape.strip().lower() in ('', 'line') and (elevation or elevation_deg))) }
- ${ 'Field of view is (low, high), and within 0 to 180 on a line' and (fov_deg is None or (len(fov_deg) == 2 and (0 <= fov_deg[0] < fov_deg[1] <= 180 or not shape.strip().lower() in ('', 'line')))) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.band_monitor(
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
        channels_hz=${channels_hz},
        bandwidth_hz=${bandwidth_hz},
        squelch_db=${squelch_db},
        log_file=${log_file},
        station=${station},
        decimation=${decimation},
        calibration=${calibration},
        calibration_output=${calibration_output},
        heading_deg=${heading_deg},
        lat=${lat},
        lon=${lon},
        remove_dc=${remove_dc},
        vector_input=${vector_input},
        reverse_elements=${reverse_elements},
        conjugate=${conjugate},
        fov_deg=${fov_deg},
        num_particles=${num_particles},
        seed=${seed},
    )
  callbacks:
  - set_squelch_db(${squelch_db})
  - set_channels_hz(${channels_hz})
documentation: |-
  Use it to log who transmits on which channel, and from where.

  Separates a multichannel receiver's signals by frequency, finds the direction of each, and logs every
  transmission.

  Input:
      in: the streams, from element 0 on. The first one's tags count: rx_time, rx_rate, rx_freq.
      pose: a dict with any of heading_deg, lat and lon, as from the Pose Source.
      calibrate: calibrates a digital array on the next slots. A dict may give aoa_deg (90), num_slots (100) and
          output.

  Output:
      out: each listed channel, combined for the best SNR and decimated. Connect them from the first one on.
      transmission: a dict for each transmission that has ended.
      beam: the state of each signal that is on air, about 8 times a second.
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
      Channels (Hz): The frequencies to watch, or their offsets from the carrier. None: find the signals.
      Channel width (Hz): The width of one channel. A wider signal that the monitor finds itself takes several.
      Squelch (dB): The least SNR of one antenna over a channel's whole width. A narrow signal is found far
          below 0 dB. None: as low as the noise allows.
      Log file: A CSV file to which each transmission is added. None: no log.
      Station: The station's name, for each row of the log.
      Decimation: The sample rate over that of a channel's stream. None: about twice the channel's width is
          left.
      Calibration file: A file from "beamtrack calibrate", or from a calibration in a flowgraph.
      Save calibration to: Where the result of a calibrate message is saved. It may be the calibration file,
          which then need not exist yet.
      Heading (deg): The compass direction of the array's +x axis, clockwise from true north. A pose message
          replaces it. None: unknown.
      Latitude (deg): The station's latitude. None: unknown.
      Longitude (deg): The station's longitude. None: unknown.
      Remove DC: Remove a steady value at 0 Hz as the receiver's DC offset.
      Vector input: Use one vector port instead of one port per stream.
      Reverse elements: The first stream is the array's last element. This mirrors the angle.
      Conjugate: The receiver's baseband is mirrored. This mirrors the angle too.
      Field of view (deg): The lowest and the highest angle that the target can have. None: every angle that the
          array can measure.
      Particles: The filter's number of particles. More give a steadier estimate, and take more time.
      Seed: A whole number that makes the results repeatable.
file_format: 1
