# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_kraken_source
label: KrakenSDR Source
category: '[Beam Tracking]/Multichannel SDR'
flags:
- python
- throttle
parameters:
- id: address
  label: Address
  dtype: string
  default: ''
  hide: none
- id: frequency_hz
  label: Frequency (Hz)
  dtype: raw
  default: None
  hide: none
- id: gain_db
  label: Gain (dB)
  dtype: raw
  default: None
  hide: none
- id: num_channels
  label: Channels
  dtype: int
  default: '5'
  hide: ${ ('part' if True else 'none') }
- id: data_port
  label: Data port
  dtype: int
  default: '5000'
  category: Advanced
  hide: part
- id: control_port
  label: Control port
  dtype: int
  default: '5001'
  category: Advanced
  hide: part
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ num_channels }
asserts:
- ${ 'Frequency (Hz) is out of range' and (frequency_hz is None or 24000000 <= frequency_hz <= 1766000000) }
- ${ 'Gain (dB) is out of range' and (gain_db is None or 0 <= gain_db <= 50) }
- ${ 'Channels is out of range' and (1 <= num_channels <= 32) }
- ${ 'Data port is out of range' and (1 <= data_port <= 65535) }
- ${ 'Control port is out of range' and (1 <= control_port <= 65535) }
- ${ 'Address is needed' and (address) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.kraken_source(
        address=${address},
        frequency_hz=${frequency_hz},
        gain_db=${gain_db},
        num_channels=${num_channels},
        data_port=${data_port},
        control_port=${control_port},
    )
  callbacks:
  - set_frequency_hz(${frequency_hz})
  - set_gain_db(${gain_db})
documentation: |-
  Use it to receive from a KrakenSDR.

  The calibrated samples of a KrakenSDR, from its Heimdall firmware. It has not run on the device.

  Output:
      out: the channels, tagged rx_time, rx_rate and rx_freq after each gap or retune. Give the Tracking
          Beamformer the KrakenSDR's shape, with your own radius.

  Parameters:
      Address: The host that runs the firmware. For "beamtrack emulate-kraken" it is 127.0.0.1.
      Frequency (Hz): The centre frequency. None: the firmware's.
      Gain (dB): The gain of every channel. The tuner's nearest step is taken. None: the firmware's.
      Channels: As in the firmware's configuration.
      Data port: The firmware's port for samples.
      Control port: The firmware's port for commands.
file_format: 1
