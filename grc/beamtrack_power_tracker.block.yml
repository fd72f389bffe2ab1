id: beamtrack_power_tracker
label: Power Tracker
category: '[Beam Tracking]'
flags: [python]

parameters:
-   id: num_elements
    label: Elements
    dtype: int
    default: "64"
-   id: in_db
    label: Readings in dB
    dtype: bool
    default: "False"
    options: ["False", "True"]
    option_labels: ["No", "Yes"]
-   id: shape
    label: Shape
    dtype: string
    default: ""
-   id: spacing
    label: Spacing (wavelengths)
    dtype: real
    default: "0.5"
    hide: ${ 'none' if pitch_m is None else 'part' }
-   id: pitch_m
    label: Pitch (m)
    dtype: raw
    default: "None"
    hide: ${ 'part' if pitch_m is None else 'none' }
-   id: frequency_hz
    label: Frequency (Hz)
    dtype: raw
    default: "None"
    hide: ${ 'part' if pitch_m is None else 'none' }
-   id: phase_step_deg
    label: Phase step (deg)
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: aoa_step_deg
    label: Motion per slot (deg)
    category: Advanced
    dtype: real
    default: "1.0"
    hide: part
-   id: calibration
    label: Calibration file
    dtype: file_open
    default: ''
    hide: part
-   id: noise_power
    label: Noise power
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: aoa_deg
    label: Start angle (deg)
    dtype: raw
    default: "None"
    hide: part
-   id: elevation
    label: Track elevation
    dtype: raw
    default: "None"
    hide: part
-   id: elevation_deg
    label: Elevation (deg)
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: num_particles
    label: Particles
    category: Advanced
    dtype: int
    default: "1000"
    hide: part
-   id: adapt_beamwidth
    label: Adapt beamwidth
    category: Advanced
    dtype: bool
    default: "True"
    options: ["False", "True"]
    option_labels: ["No", "Yes"]
    hide: part
-   id: min_active
    label: Fewest active
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: max_active
    label: Most active
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: fov_deg
    label: Field of view (deg)
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: max_message_rate_hz
    label: Message rate (1/s)
    category: Advanced
    dtype: raw
    default: "50.0"
    hide: part
-   id: seed
    label: Seed
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: codebook
    label: Codebook file
    dtype: file_open
    default: ''
    hide: part

inputs:
-   label: power
    domain: stream
    dtype: float

outputs:
-   label: weights
    domain: stream
    dtype: complex
    vlen: ${ num_elements }
-   label: mask
    domain: stream
    dtype: byte
    vlen: ${ num_elements }
-   label: aoa_deg
    domain: stream
    dtype: float
    optional: true
-   label: aoa_std_deg
    domain: stream
    dtype: float
    optional: true
-   domain: message
    id: beam
    optional: true
-   domain: message
    id: index
    optional: true

asserts:
- ${ 2 <= num_elements <= 4096 }
- ${ 0.02 <= spacing <= 100 }
- ${ pitch_m is None or frequency_hz is not None }
- ${ 0 <= aoa_step_deg <= 90 }
- ${ 1 <= num_particles <= 1000000 }
- ${ aoa_deg is None or 0 <= aoa_deg <= (360 if shape else 180) }

templates:
    imports: from gnuradio import beamtrack
    make: |-
        beamtrack.power_tracker(
            num_elements=${num_elements},
            in_db=${in_db},
            shape=${shape},
            spacing=${spacing},
            pitch_m=${pitch_m},
            frequency_hz=${frequency_hz},
            phase_step_deg=${phase_step_deg},
            aoa_step_deg=${aoa_step_deg},
            calibration=${calibration},
            noise_power=${noise_power},
            aoa_deg=${aoa_deg},
            elevation=${elevation},
            elevation_deg=${elevation_deg},
            num_particles=${num_particles},
            adapt_beamwidth=${adapt_beamwidth},
            min_active=${min_active},
            max_active=${max_active},
            fov_deg=${fov_deg},
            max_message_rate_hz=${max_message_rate_hz},
            seed=${seed},
            codebook=${codebook},
        )
    callbacks:
    - set_aoa_step_deg(${aoa_step_deg})
    - set_adapt_beamwidth(${adapt_beamwidth})
    - set_noise_power(${noise_power})

documentation: |-
    Follows one transmitter with an analog array that gives only a signal strength for the beam in force.

    Input:
        power: one reading per slot, tagged beam_id if beams take effect late. NaN counts as missed.

    Output:
        weights: for the next slot. The output is sum(conj(w) x).
        mask: 1 on enabled elements.
        aoa_deg, aoa_std_deg: the angle and its spread, in degrees. Broadside is 90.
        beam: the whole state, as a dict.
        index: the codebook entry, as a bare integer.

    Parameters:
        Elements: The number of antenna elements.
        Readings in dB: From any reference. No: linear, in any unit.
        Shape: Empty is a line. Or grid:8x4, circle:0.35 (the radius in wavelengths), circle:0.17m,
            kraken:0.17m, or a table of positions in metres. Metres need Frequency.
        Spacing (wavelengths): Distance between elements.
        Pitch (m): With Frequency, replaces Spacing; the spacing then follows rx_freq tags.
        Frequency (Hz): The carrier frequency.
        Phase step (deg): Of the phase shifters, such as 90 for 2 bits. None is continuous.
        Motion per slot (deg): The first guess. The tracker learns the pace.
        Calibration file: From "beamtrack calibrate".
        Noise power: The floor of the readings, linear, over the number of elements. None: estimated.
        Start angle (deg): A line's broadside is 90. None: search for it.
        Track elevation: None: on a grid only.
        Elevation (deg): Its starting value; if it is not tracked, the one that is assumed.
        Particles: More are steadier and slower.
        Adapt beamwidth: No keeps Most active elements on.
        Fewest active: None: a quarter of the elements, and at least 2.
        Most active: None: all elements.
        Field of view (deg): (low, high): the angles that the target can have. None: all that it can tell apart.
        Message rate (1/s): The budget of beam messages. A steered array always gets the newest. None: one per
            slot.
        Seed: Makes the output repeatable.
        Codebook file: For an array that takes only a beam index: CSV or .npy.

file_format: 1
