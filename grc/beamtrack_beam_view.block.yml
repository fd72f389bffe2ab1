# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_beam_view
label: QT GUI Beam View
category: '[Beam Tracking]/Display'
flags:
- python
parameters:
- id: compass
  label: Compass
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: none
- id: num_elements
  label: Elements
  dtype: raw
  default: None
  category: Advanced
  hide: ${ 'part' if num_elements is not None else 'all' }
- id: spacing
  label: Spacing (wavelengths)
  dtype: real
  default: '0.5'
  category: Advanced
  hide: ${ 'part' if spacing != 0.5 else 'all' }
- id: shape
  label: Shape
  dtype: string
  default: ''
  category: Advanced
  hide: ${ 'part' if shape else 'all' }
- id: frequency_hz
  label: Frequency (Hz)
  dtype: raw
  default: None
  category: Advanced
  hide: ${ 'part' if frequency_hz is not None else 'all' }
- id: calibration
  label: Calibration file
  dtype: file_open
  default: ''
  category: Advanced
  hide: ${ 'part' if calibration else 'all' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part
inputs:
- domain: message
  id: beam
asserts:
- ${ 'Elements is out of range' and (num_elements is None or 2 <= num_elements <= 4096) }
- ${ 'Spacing (wavelengths) is out of range' and (0.02 <= spacing <= 100) }
- ${ 'Frequency (Hz) is out of range' and (frequency_hz is None or 0 < frequency_hz) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.beam_view(
        compass=${compass},
        num_elements=${num_elements},
        spacing=${spacing},
        shape=${shape},
        frequency_hz=${frequency_hz},
        calibration=${calibration},
    )
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
documentation: |-
  Use it to watch any tracker's beam.

  Shows the live beam as a polar pattern, with the estimate and twice its standard deviation, the elements that
  are on, and lock. It takes the array's geometry from the tracker, and turns grey when no data come.

  Input:
      beam: the tracker's beam message.

  Parameters:
      Compass: Show a direction finder's face: the spectrum over the angle, with north or else forward (+x) at
          the top.
      Elements: For beam messages that carry no geometry. A tracker's always do.
      Spacing (wavelengths): For beam messages that carry no geometry. A tracker's always do.
      Shape: For beam messages that carry no geometry. A tracker's always do.
      Frequency (Hz): For beam messages that carry no geometry. A tracker's always do.
      Calibration file: For beam messages that carry no geometry. A tracker's always do.
file_format: 1
