id: beamtrack_phaser_source
label: Phaser Source
category: '[Beam Tracking]'
flags: [python, throttle]

parameters:
-   id: phaser_uri
    label: Phaser URI
    dtype: string
    default: "ip:127.0.0.1:30431"
-   id: sdr_uri
    label: Pluto URI
    dtype: string
    default: "ip:127.0.0.1:50901"
-   id: slot_len
    label: Slot length (snapshots)
    dtype: int
    default: "16"
-   id: frequency_hz
    label: Frequency (Hz)
    dtype: raw
    default: "None"
    hide: part
-   id: rx_gain_db
    label: Pluto gain (dB)
    dtype: real
    default: "20.0"
-   id: calibration_folder
    label: Calibration folder
    dtype: string
    default: ''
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
    default: "True"
    options: ["False", "True"]
    option_labels: ["No", "Yes"]
    hide: part
-   id: slot_rate_hz
    label: Slot rate (1/s)
    dtype: raw
    default: "None"
    hide: part

inputs:
-   domain: message
    id: beam

outputs:
-   label: slots
    domain: stream
    dtype: complex
    vlen: ${ 2 * slot_len }

asserts:
- ${ 1 <= slot_len <= 4096 }
- ${ -3 <= rx_gain_db <= 70 }

templates:
    imports: from gnuradio import beamtrack
    make: |-
        beamtrack.phaser_source(
            phaser_uri=${phaser_uri},
            sdr_uri=${sdr_uri},
            slot_len=${slot_len},
            frequency_hz=${frequency_hz},
            rx_gain_db=${rx_gain_db},
            calibration_folder=${calibration_folder},
            reverse_elements=${reverse_elements},
            conjugate=${conjugate},
            slot_rate_hz=${slot_rate_hz},
        )

documentation: |-
    The Analog Devices Phaser (CN0566), listening to a tone such as the HB100's. It has been tested against an
    emulator only.

    Input:
        beam: from a Beam Tracker with 8 elements, 2 channels, a phase step of 2.8125, a pitch of 0.014 and a
            frequency of 10.525e9.

    Output:
        slots: tagged beam_id.

    Parameters:
        Phaser URI: The Raspberry Pi, such as ip:phaser.local. The default is "beamtrack emulate-phaser".
        Pluto URI: The Pluto, such as ip:phaser.local:50901.
        Slot length (snapshots): Snapshots behind one tracking update.
        Frequency (Hz): Where to listen first. None: where the calibration says, or 10.525e9. If the tone is not
            there, the band is swept.
        Pluto gain (dB): From -3 to 70.
        Calibration folder: Holds the *_val.pkl files of Analog Devices' scripts.
        Reverse elements: Element 0 is the board's 8 instead of its 1. This mirrors the angle.
        Conjugate: Undo the mirroring of the high-side LO.
        Slot rate (1/s): The most slots per second. None: as fast as the board gives them.

file_format: 1
