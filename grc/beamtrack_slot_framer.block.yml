id: beamtrack_slot_framer
label: Slot Framer
category: '[Beam Tracking]'
flags: [python]

parameters:
-   id: num_channels
    label: Channels
    dtype: int
    default: "4"
-   id: slot_len
    label: Slot length (snapshots)
    dtype: int
    default: "5"
-   id: period
    label: Period (samples)
    dtype: raw
    default: "None"
-   id: trigger_tag
    label: Trigger tag
    dtype: string
    default: ''
    hide: part
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: raw
    default: "None"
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

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ num_channels if vector_input else 1 }
    multiplicity: ${ 1 if vector_input else num_channels }

outputs:
-   label: slots
    domain: stream
    dtype: complex
    vlen: ${ slot_len * num_channels }

asserts:
- ${ 1 <= num_channels <= 4096 }
- ${ slot_len >= 1 }
- ${ period is None or period >= slot_len }

templates:
    imports: from gnuradio import beamtrack
    make: |-
        beamtrack.slot_framer(
            num_channels=${num_channels},
            slot_len=${slot_len},
            period=${period},
            trigger_tag=${trigger_tag},
            sample_rate=${sample_rate},
            vector_input=${vector_input},
            reverse_elements=${reverse_elements},
            conjugate=${conjugate},
        )

documentation: |-
    Cuts slots out of continuous streams. A gap that rx_time shows never ends up inside a slot, and reaches the
    tracker as elapsed time.

    Input:
        in: the continuous streams, from element 0 on. The tags of the first count: rx_time, rx_rate, rx_freq.

    Output:
        slots: for the Beam Tracker.

    Parameters:
        Channels: The number of streams.
        Slot length (snapshots): Snapshots behind one tracking update.
        Period (samples): From the start of one slot to the next. None: the slot length.
        Trigger tag: Start a slot at each tag of this name instead.
        Sample rate (Hz): None: from rx_rate tags. Give it behind a decimating filter, which leaves those as the
            radio's.
        Vector input: One vector port instead of one port per stream.
        Reverse elements: The first stream is the array's last element. This mirrors the angle.
        Conjugate: The receiver's baseband is mirrored. This mirrors the angle too.

file_format: 1
