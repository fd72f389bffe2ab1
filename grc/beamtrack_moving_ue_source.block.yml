id: beamtrack_moving_ue_source
label: Moving UE Source
category: '[Beam Tracking]'
flags: [python, throttle]

parameters:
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
-   id: shape
    label: Shape
    dtype: string
    default: ""
-   id: spacing
    label: Spacing (wavelengths)
    dtype: real
    default: "0.5"
-   id: scenario
    label: Scenario
    dtype: enum
    default: "'paper'"
    options: ["'paper'", "'radio'", "'blockage'", "'jump'", "'cold'", "'drive-by'", "'pace'", "'air'", "'panel'",
        "'crossing'", "'jammer'"]
    option_labels: [Paper, Radio, Blockage, Jump, Cold, Drive-by, Pace, Air, Panel, Crossing, Jammer]
-   id: noise_power
    label: Noise power
    dtype: real
    default: "0.64"
-   id: step_deg
    label: Walk step (deg)
    dtype: real
    default: "1.0"
-   id: blocked
    label: Blocked
    dtype: raw
    default: "False"
    hide: part
-   id: path_deg
    label: Trajectory file
    dtype: file_open
    default: ''
    hide: part
-   id: parts
    label: Other parts
    category: Advanced
    dtype: raw
    default: "{}"
    hide: part
-   id: phase_step_deg
    label: Phase step (deg)
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: pilot
    label: Pilot
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: num_slots
    label: Slots
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: lockstep
    label: Lockstep
    category: Advanced
    dtype: raw
    default: "None"
    hide: part
-   id: slot_rate_hz
    label: Slot rate (1/s)
    dtype: raw
    default: "None"
-   id: seed
    label: Seed
    category: Advanced
    dtype: raw
    default: "None"
    hide: part

inputs:
-   domain: message
    id: beam
    optional: true

outputs:
-   label: slots
    domain: stream
    dtype: complex
    vlen: ${ slot_len * (num_channels or num_elements) }
-   label: true_deg
    domain: stream
    dtype: float
    optional: true

asserts:
- ${ 2 <= num_elements <= 4096 }
- ${ slot_len >= 1 }
- ${ num_channels >= 0 and num_elements % (num_channels or 1) == 0 }
- ${ 0.02 <= spacing <= 100 }
- ${ noise_power >= 0 }
- ${ step_deg >= 0 }

templates:
    imports: from gnuradio import beamtrack
    make: |-
        beamtrack.moving_ue_source(
            num_elements=${num_elements},
            slot_len=${slot_len},
            num_channels=${num_channels} or None,
            shape=${shape},
            spacing=${spacing},
            scenario=${scenario},
            noise_power=${noise_power},
            step_deg=${step_deg},
            blocked=${blocked},
            path_deg=${path_deg},
            phase_step_deg=${phase_step_deg},
            pilot=${pilot},
            num_slots=${num_slots},
            lockstep=${lockstep},
            slot_rate_hz=${slot_rate_hz},
            seed=${seed},
            **${parts},
        )
    callbacks:
    - set_noise_power(${noise_power})
    - set_step_deg(${step_deg})
    - set_blocked(${blocked})

documentation: |-
    A simulated moving transmitter, and the array that receives it. It closes the loop without hardware.

    Input:
        beam: the tracker's. An analog or hybrid array applies it.

    Output:
        slots: tagged beam_id when they are steered.
        true_deg: the true angle of each slot.

    Parameters:
        Elements: The number of antenna elements.
        Slot length (snapshots): Snapshots behind one tracking update.
        Channels: Receiver chains: 1 is analog, a divisor of Elements a hybrid, and 0 one for each element
            (digital).
        Shape: Empty is a line. Or grid:8x4, or circle:0.35 with the radius in wavelengths.
        Spacing (wavelengths): Distance between elements.
        Scenario: The motion and the channel. Air's slots join up to a digital receiver's streams.
        Noise power: Variance per element and sample. The SNR of the whole array is Elements over this.
        Walk step (deg): Standard deviation per slot of a random walk. Pace hurries from slot 100 to 200.
        Blocked: Blocks the direct path while it is true.
        Trajectory file: A table with each slot's angle, which replaces the scenario's motion.
        Other parts: A dict of any other parts of a scenario, such as {'num_reflections': 3, 'delay_slots': 2}.
        Phase step (deg): Of the phase shifters, such as 90 for 2 bits. None is continuous.
        Pilot: The waveform of a slot, or a file's name in quotes. None: constant, with a total energy of 1.
        Slots: The run ends after this many. None: endless.
        Lockstep: Whether each slot waits for a new beam. None: unless the array is digital.
        Slot rate (1/s): The most slots per second. None: as fast as they are taken.
        Seed: Makes the output repeatable.

file_format: 1
