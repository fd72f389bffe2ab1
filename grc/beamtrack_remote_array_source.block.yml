# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_remote_array_source
label: Remote Array Source
category: '[Beam Tracking]/Rarely needed'
flags:
- python
- throttle
parameters:
- id: num_elements
  label: Elements
  dtype: int
  default: '64'
  hide: none
- id: slot_len
  label: Slot length (snapshots)
  dtype: int
  default: '5'
  hide: none
- id: num_channels
  label: Channels
  dtype: int
  default: '0'
  hide: none
- id: address
  label: Address
  dtype: string
  default: tcp://127.0.0.1:5556
  hide: none
- id: readings_of_power
  label: Readings of power
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ ('part' if not readings_of_power else 'none') }
- id: timeout_s
  label: Timeout (s)
  dtype: real
  default: '0.2'
  category: Advanced
  hide: part
- id: server_key_file
  label: Server public key
  dtype: file_open
  default: ''
  category: Advanced
  hide: part
- id: secret_key_file
  label: Own secret key
  dtype: file_open
  default: ''
  category: Advanced
  hide: part
- id: lockstep
  label: Lockstep
  dtype: bool
  default: 'True'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  category: Advanced
  hide: part
inputs:
- domain: message
  id: beam
  optional: true
outputs:
- label: slots
  domain: stream
  dtype: ${ 'float' if readings_of_power else 'complex' }
  vlen: ${ 1 if readings_of_power else slot_len * (num_channels or num_elements) }
asserts:
- ${ 'Elements is out of range' and (1 <= num_elements <= 4096) }
- ${ 'Slot length (snapshots) is out of range' and (1 <= slot_len <= 4194304) }
- ${ 'Channels is out of range' and (0 <= num_channels <= 4096) }
- ${ 'Timeout (s) is out of range' and (0 < timeout_s <= 10) }
- ${ 'Channels must divide Elements' and (num_channels >= 0 and num_elements % (num_channels or 1) == 0) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.remote_array_source(
        num_elements=${num_elements},
        slot_len=${slot_len},
        num_channels=${num_channels} or None,
        address=${address},
        readings_of_power=${readings_of_power},
        timeout_s=${timeout_s},
        server_key_file=${server_key_file},
        secret_key_file=${secret_key_file},
        lockstep=${lockstep},
    )
documentation: |-
  Use it in place of the Beam Loop if you need the slots of a remote array.

  An array in another process or on another host, over ZeroMQ. Try it with "beamtrack serve".

  Input:
      beam: the tracker's beam message.

  Output:
      slots: tagged beam_id. While the server does not answer they count as missed, and the tracker coasts.

  Parameters:
      Elements: The number of antenna elements. With a transmit array it may be 1.
      Slot length (snapshots): The number of samples from each channel that make one slot. The tracker updates
          once per slot.
      Channels: The number of receiver chains. 1 is an analog array, and a divisor of the elements a hybrid one.
          In GRC, 0 is one for each element.
      Address: The server's address.
      Readings of power: Use one reading of power for each slot, instead of its samples.
      Timeout (s): A slot that takes longer counts as missed.
      Server public key: The file server.key from "beamtrack keys". Use keys off loopback.
      Own secret key: The file client.key_secret from "beamtrack keys".
      Lockstep: Whether each slot waits for a new beam. Otherwise the last beam stays.
file_format: 1
