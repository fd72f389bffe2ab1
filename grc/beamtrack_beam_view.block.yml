id: beamtrack_beam_view
label: QT GUI Beam View
category: '[Beam Tracking]'
flags: [python]

parameters:
-   id: num_elements
    label: Elements
    dtype: int
    default: "64"
-   id: spacing
    label: Spacing (wavelengths)
    dtype: real
    default: "0.5"
-   id: shape
    label: Shape
    dtype: string
    default: ""
-   id: frequency_hz
    label: Frequency (Hz)
    dtype: raw
    default: "None"
    hide: part
-   id: compass
    label: Compass
    dtype: bool
    default: "False"
    options: ["False", "True"]
    option_labels: ["No", "Yes"]
    hide: part
-   id: calibration
    label: Calibration file
    dtype: file_open
    default: ''
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    default: ''
    hide: part

inputs:
-   domain: message
    id: beam

asserts:
- ${ 2 <= num_elements <= 4096 }
- ${ 0.02 <= spacing <= 100 }

templates:
    imports: from gnuradio import beamtrack
    make: |-
        beamtrack.beam_view(
            num_elements=${num_elements},
            spacing=${spacing},
            calibration=${calibration},
            shape=${shape},
            frequency_hz=${frequency_hz},
            compass=${compass},
        )
        self._${id}_win = self.${id}.qwidget()
        ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
    Shows the live beam as a polar pattern, with the estimate and twice its spread, the elements that are on,
    and lock.

    Input:
        beam: the tracker's.

    Parameters:
        Elements: The number of antenna elements.
        Spacing (wavelengths): Distance between elements.
        Shape: The tracker's.
        Frequency (Hz): For a shape in metres.
        Compass: Put forward (+x) at the top, and count clockwise from there.
        Calibration file: From "beamtrack calibrate", or from an earlier calibrate message.

file_format: 1
