id: beamtrack_kraken_source
label: KrakenSDR Source
category: '[Beam Tracking]'
flags: [python, throttle]

parameters:
-   id: address
    label: Address
    dtype: string
    default: ""
-   id: num_channels
    label: Channels
    dtype: int
    default: "5"
    hide: part
-   id: frequency_hz
    label: Frequency (Hz)
    dtype: raw
    default: "None"
-   id: gain_db
    label: Gain (dB)
    dtype: raw
    default: "None"
-   id: data_port
    label: Data port
    category: Advanced
    dtype: int
    default: "5000"
    hide: part
-   id: control_port
    label: Control port
    category: Advanced
    dtype: int
    default: "5001"
    hide: part

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ num_channels }

asserts:
- ${ len(address) > 0 }
- ${ 1 <= num_channels <= 32 }

templates:
    imports: from gnuradio import beamtrack
    make: |-
        beamtrack.kraken_source(
            address=${address},
            num_channels=${num_channels},
            frequency_hz=${frequency_hz},
            gain_db=${gain_db},
            data_port=${data_port},
            control_port=${control_port},
        )
    callbacks:
    - set_frequency_hz(${frequency_hz})
    - set_gain_db(${gain_db})

documentation: |-
    The calibrated samples of a KrakenSDR, from its Heimdall firmware. It has been tested against an emulator only.

    Output:
        out: the channels, tagged rx_time, rx_rate and rx_freq after each gap or retune. Give the Tracking
            Beamformer the shape kraken:0.24m, with your own radius.

    Parameters:
        Address: The host that runs the firmware. For "beamtrack emulate-kraken" it is 127.0.0.1.
        Channels: As in the firmware's configuration.
        Frequency (Hz): None leaves the firmware's.
        Gain (dB): 0 to 49.6; the tuner's nearest step is taken. None leaves the firmware's.
        Data port: The firmware's.
        Control port: The firmware's.

file_format: 1
