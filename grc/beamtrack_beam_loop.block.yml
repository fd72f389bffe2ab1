id: beamtrack_beam_loop
label: Beam Loop
category: '[Beam Tracking]'
flags: [python, throttle]

parameters:
-   id: front_end
    label: Front end
    dtype: enum
    default: "'simulator'"
    options: ["'simulator'", "'remote'", "'phaser'"]
    option_labels: [Simulator, Remote array, Phaser]
-   id: options
    label: Options
    dtype: raw
    default: "None"
-   id: num_elements
    label: Elements
    dtype: int
    default: "64"
-   id: slot_len
    label: Slot length (snapshots)
    dtype: int
    default: "5"
-   id: num_channels
    label: Channels
    dtype: int
    default: "0"
-   id: readings_of_power
    label: Readings of power
    dtype: bool
    default: "False"
    options: ["False", "True"]
    option_labels: ["No", "Yes"]
    hide: part
-   id: slot_rate_hz
    label: Slot rate (1/s)
    dtype: raw
    default: "None"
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
-   id: method
    label: Method
    category: Advanced
    dtype: enum
    default: "'robust'"
    options: ["'robust'", "'paper'"]
    option_labels: [Robust, Paper]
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
-   id: gain
    label: Start gain
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: gain_step
    label: Gain step
    category: Advanced
    dtype: real
    default: "0.1"
    hide: part
-   id: codebook
    label: Codebook file
    dtype: file_open
    default: ''
    hide: part

inputs:
-   domain: message
    id: calibrate
    optional: true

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
-   label: true_deg
    domain: stream
    dtype: float
    optional: true
-   domain: message
    id: beam
    optional: true
-   domain: message
    id: index
    optional: true
-   domain: message
    id: calibration
    optional: true

asserts:
- ${ 2 <= num_elements <= 4096 }
- ${ slot_len >= 1 }
- ${ num_channels >= 0 and num_elements % (num_channels or 1) == 0 }
- ${ 0.02 <= spacing <= 100 }
- ${ pitch_m is None or frequency_hz is not None }
- ${ 0 <= aoa_step_deg <= 90 }
- ${ 1 <= num_particles <= 1000000 }
- ${ aoa_deg is None or 0 <= aoa_deg <= (360 if shape else 180) }

templates:
    imports: from gnuradio import beamtrack
    make: |-
        beamtrack.beam_loop(
            num_elements=${num_elements},
            slot_len=${slot_len},
            num_channels=${num_channels} or None,
            front_end=${front_end},
            options=${options},
            readings_of_power=${readings_of_power},
            slot_rate_hz=${slot_rate_hz},
            shape=${shape},
            spacing=${spacing},
            pitch_m=${pitch_m},
            frequency_hz=${frequency_hz},
            phase_step_deg=${phase_step_deg},
            method=${method},
            aoa_step_deg=${aoa_step_deg},
            calibration=${calibration},
            calibration_output=${calibration_output},
            pilot=${pilot},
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
            gain=${gain},
            gain_step=${gain_step},
            codebook=${codebook},
        )
    callbacks:
    - set_options(${options})
    - set_aoa_step_deg(${aoa_step_deg})
    - set_adapt_beamwidth(${adapt_beamwidth})
    - set_noise_power(${noise_power})

documentation: |-
    A front end and a Beam Tracker in one block. No message lies between a slot and the next beam, so the loop
    turns many times faster.

    Input:
        calibrate: calibrates a digital array on the next slots. A dict may give aoa_deg (90), num_slots (100)
            and output.

    Output:
        weights: for the next slot. The output is sum(conj(w) x).
        mask: 1 on enabled elements.
        aoa_deg, aoa_std_deg: the angle and its spread, in degrees. Broadside is 90.
        true_deg: the simulator's true angle.
        beam: the whole state, as a dict.
        index: the codebook entry, as a bare integer.
        calibration: the result of a calibration.

    Parameters:
        Front end: The Phaser has 8 elements and a pitch of 0.014 m, and has been tested against an emulator
            only.
        Options: A dict of that source block's keywords, such as {'scenario': 'pace'}, {'address':
            'tcp://127.0.0.1:5556'} or {'phaser_uri': 'ip:phaser.local', 'sdr_uri': 'ip:phaser.local:50901'}. A
            simulator's may change while it runs.
        Readings of power: Track from each slot's power alone.
        Slot rate (1/s): The most slots per second. None: as fast as the front end gives them.
        Elements: The number of antenna elements.
        Slot length (snapshots): Snapshots behind one tracking update.
        Channels: Receiver chains: 1 is analog, a divisor of Elements a hybrid, and 0 one for each element
            (digital).
        Shape: Empty is a line. Or grid:8x4, circle:0.35 (the radius in wavelengths), circle:0.17m,
            kraken:0.17m, or a table of positions in metres. Metres need Frequency.
        Spacing (wavelengths): Distance between elements.
        Pitch (m): With Frequency, replaces Spacing; the spacing then follows rx_freq tags.
        Frequency (Hz): The carrier frequency.
        Phase step (deg): Of the phase shifters, such as 90 for 2 bits. None is continuous.
        Method: The paper's filter needs Pilot, Noise power, Start angle and Start gain.
        Motion per slot (deg): The first guess. The tracker learns the pace.
        Calibration file: From "beamtrack calibrate", or from an earlier calibrate message.
        Save calibration to: Where the result of a calibrate message is written.
        Pilot: The known samples of a slot, or a file's name in quotes. None: any narrowband waveform.
        Noise power: Variance per element and sample. None: estimated.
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
        Start gain: Paper only: the channel's complex gain at the start.
        Gain step: Paper only: standard deviation per slot of the gain's real and imaginary part.
        Codebook file: For an array that takes only a beam index: CSV or .npy.

file_format: 1
