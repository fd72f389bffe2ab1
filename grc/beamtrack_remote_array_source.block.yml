id: beamtrack_remote_array_source
label: Remote Array Source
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
-   id: address
    label: Address
    dtype: string
    default: "tcp://127.0.0.1:5556"
-   id: timeout_s
    label: Timeout (s)
    category: Advanced
    dtype: real
    default: "0.2"
    hide: part
-   id: server_key_file
    label: Server public key
    category: Advanced
    dtype: file_open
    default: ''
    hide: part
-   id: secret_key_file
    label: Own secret key
    category: Advanced
    dtype: file_open
    default: ''
    hide: part
-   id: lockstep
    label: Lockstep
    category: Advanced
    dtype: bool
    default: "True"
    options: ["False", "True"]
    option_labels: ["No", "Yes"]
    hide: part
-   id: readings_of_power
    label: Readings of power
    dtype: bool
    default: "False"
    options: ["False", "True"]
    option_labels: ["No", "Yes"]
    hide: part

inputs:
-   domain: message
    id: beam
    optional: true

outputs:
-   label: slots
    domain: stream
    dtype: ${ 'float' if readings_of_power else 'complex' }
    vlen: ${ 1 if readings_of_power else slot_len * (num_channels or num_elements) }

asserts:
- ${ 2 <= num_elements <= 4096 }
- ${ slot_len >= 1 }
- ${ num_channels >= 0 and num_elements % (num_channels or 1) == 0 }
- ${ 0 < timeout_s <= 10 }

templates:
    imports: from gnuradio import beamtrack
    make: |-
        beamtrack.remote_array_source(
            num_elements=${num_elements},
            slot_len=${slot_len},
            num_channels=${num_channels} or None,
            address=${address},
            timeout_s=${timeout_s},
            server_key_file=${server_key_file},
            secret_key_file=${secret_key_file},
            lockstep=${lockstep},
            readings_of_power=${readings_of_power},
        )

documentation: |-
    An array in another process or on another host, over ZeroMQ. Try it with "beamtrack serve".

    Input:
        beam: the tracker's.

    Output:
        slots: tagged beam_id. They are zeros while the server does not answer, and the tracker coasts.

    Parameters:
        Elements: The number of antenna elements.
        Slot length (snapshots): Snapshots behind one tracking update.
        Channels: Receiver chains: 1 is analog, a divisor of Elements a hybrid, and 0 one for each element
            (digital).
        Address: The server's.
        Timeout (s): A slot that takes longer counts as missed.
        Server public key: server.key from "beamtrack keys". Use keys off loopback.
        Own secret key: client.key_secret from "beamtrack keys".
        Lockstep: Whether each slot waits for a new beam.
        Readings of power: Give one float for each slot, for a Power Tracker. A missed one is NaN.

file_format: 1
