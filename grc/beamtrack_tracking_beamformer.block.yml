id: beamtrack_tracking_beamformer
label: Tracking Beamformer
category: '[Beam Tracking]'
flags: [python]

parameters:
-   id: num_elements
    label: Elements
    dtype: int
    default: "4"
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
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: raw
    default: "None"
-   id: offset_hz
    label: Offset (Hz)
    dtype: raw
    default: "None"
-   id: bandwidth_hz
    label: Bandwidth (Hz)
    dtype: raw
    default: "None"
-   id: remove_dc
    label: Remove DC
    category: Advanced
    dtype: bool
    default: "True"
    options: ["False", "True"]
    option_labels: ["No", "Yes"]
    hide: part
-   id: slot_len
    label: Slot length (snapshots)
    category: Advanced
    dtype: raw
    default: "None"
    hide: ${ 'part' if slot_len is None else 'none' }
-   id: period
    label: Period (samples)
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: trigger_tag
    label: Trigger tag
    category: Advanced
    dtype: string
    default: ''
    hide: part
-   id: vector_input
    label: Vector input
    category: Advanced
    dtype: bool
    default: "False"
    options: ["False", "True"]
    option_labels: ["No", "Yes"]
    hide: part
-   id: reverse_elements
    label: Reverse elements
    category: Advanced
    dtype: bool
    default: "False"
    options: ["False", "True"]
    option_labels: ["No", "Yes"]
    hide: part
-   id: conjugate
    label: Conjugate
    category: Advanced
    dtype: bool
    default: "False"
    options: ["False", "True"]
    option_labels: ["No", "Yes"]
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
-   id: calibration_output
    label: Save calibration to
    category: Advanced
    dtype: file_save
    default: ''
    hide: part
-   id: pilot
    label: Pilot
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: noise_power
    label: Noise power
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: aoa_deg
    label: Start angle (deg)
    category: Advanced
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
-   id: nulls
    label: Nulls
    dtype: bool
    default: "False"
    options: ["False", "True"]
    option_labels: ["No", "Yes"]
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

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ num_elements if vector_input else 1 }
    multiplicity: ${ 1 if vector_input else num_elements }
-   domain: message
    id: calibrate
    optional: true
-   domain: message
    id: freq
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
    optional: true
-   label: aoa_deg
    domain: stream
    dtype: float
    optional: true
-   domain: message
    id: beam
    optional: true
-   domain: message
    id: calibration
    optional: true

asserts:
- ${ 2 <= num_elements <= 4096 }
- ${ slot_len is None or slot_len >= 1 }
- ${ period is None or period >= (slot_len or 64) }
- ${ slot_len is None or (offset_hz is None and bandwidth_hz is None) }
- ${ bandwidth_hz is None or bandwidth_hz > 0 }
- ${ 0.02 <= spacing <= 100 }
- ${ pitch_m is None or frequency_hz is not None }
- ${ 0 <= aoa_step_deg <= 90 }
- ${ 1 <= num_particles <= 1000000 }
- ${ aoa_deg is None or 0 <= aoa_deg <= (360 if shape else 180) }

templates:
    imports: from gnuradio import beamtrack
    make: |-
        beamtrack.tracking_beamformer(
            num_elements=${num_elements},
            shape=${shape},
            spacing=${spacing} if (${pitch_m}) is None else None,
            pitch_m=${pitch_m},
            frequency_hz=${frequency_hz},
            slot_len=${slot_len},
            period=${period},
            trigger_tag=${trigger_tag},
            sample_rate=${sample_rate},
            offset_hz=${offset_hz},
            bandwidth_hz=${bandwidth_hz},
            remove_dc=${remove_dc},
            vector_input=${vector_input},
            reverse_elements=${reverse_elements},
            conjugate=${conjugate},
            aoa_step_deg=${aoa_step_deg},
            calibration=${calibration},
            calibration_output=${calibration_output},
            pilot=${pilot},
            noise_power=${noise_power},
            aoa_deg=${aoa_deg},
            elevation=${elevation},
            elevation_deg=${elevation_deg},
            nulls=${nulls},
            num_particles=${num_particles},
            adapt_beamwidth=${adapt_beamwidth},
            min_active=${min_active},
            max_active=${max_active},
            fov_deg=${fov_deg},
            max_message_rate_hz=${max_message_rate_hz},
            seed=${seed},
        )
    callbacks:
    - set_offset_hz(${offset_hz})
    - set_bandwidth_hz(${bandwidth_hz})
    - set_aoa_step_deg(${aoa_step_deg})
    - set_adapt_beamwidth(${adapt_beamwidth})

documentation: |-
    Follows a transmitter across a multichannel receiver's streams, and gives the beamformed stream. It
    removes the receiver's offset, finds the signal's band, and logs what is wrong with the array.

    Input:
        in: the continuous streams, from element 0 on. The tags of the first count: rx_time, rx_rate, rx_freq.
        calibrate: calibrates a digital array on the next slots. A dict may give aoa_deg (90), num_slots (100)
            and output.
        freq: a frequency to listen at, such as a click on a QT GUI Frequency Sink.

    Output:
        out: the beamformed stream, with the whole band.
        aoa_deg: the angle in degrees, once per period. Broadside is 90.
        beam: the whole state, as a dict.
        calibration: the result of a calibration.

    Parameters:
        Elements: The number of antenna elements.
        Shape: Empty is a line. Or grid:8x4, circle:0.35 (the radius in wavelengths), circle:0.17m,
            kraken:0.17m, or a table of positions in metres. Metres need Frequency.
        Spacing (wavelengths): Distance between elements.
        Pitch (m): With Frequency, replaces Spacing; the spacing then follows rx_freq tags.
        Frequency (Hz): The carrier frequency.
        Offset (Hz): The signal's distance from the centre frequency. None: find the strongest signal.
        Bandwidth (Hz): The signal's width. None: measure it.
        Remove DC: A steady value at 0 Hz is the receiver's offset, and no transmitter.
        Slot length (snapshots): None: every sample counts. Otherwise slots of this length are cut, and used as
            they are.
        Period (samples): From one angle to the next. None: 1024, or the slot length if that is more.
        Trigger tag: Start a slot at each tag of this name instead.
        Sample rate (Hz): None: from rx_rate tags. Give it behind a decimating filter, which leaves those as the
            radio's.
        Vector input: One vector port instead of one port per stream.
        Reverse elements: The first stream is the array's last element. This mirrors the angle.
        Conjugate: The receiver's baseband is mirrored. This mirrors the angle too.
        Motion per slot (deg): The first guess. The tracker learns the pace.
        Calibration file: From "beamtrack calibrate", or from an earlier calibrate message.
        Save calibration to: Where the result of a calibrate message is written.
        Pilot: The known samples of a slot, or a file's name in quotes. None: any narrowband waveform.
        Noise power: Variance per element and sample. None: estimated.
        Start angle (deg): A line's broadside is 90. None: search for it.
        Track elevation: None: on a grid only.
        Elevation (deg): Its starting value; if it is not tracked, the one that is assumed.
        Nulls: On a digital array: stay on one of several transmitters, and null the others. The weights then
            have amplitudes.
        Particles: More are steadier and slower.
        Adapt beamwidth: No keeps Most active elements on.
        Fewest active: None: a quarter of the elements, and at least 2.
        Most active: None: all elements.
        Field of view (deg): (low, high): the angles that the target can have. None: all that it can tell apart.
        Message rate (1/s): The budget of beam messages. A steered array always gets the newest. None: one per
            slot.
        Seed: Makes the output repeatable.

file_format: 1
