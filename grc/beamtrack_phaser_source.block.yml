# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_phaser_source
label: Phaser Source
category: '[Beam Tracking]/Rarely needed'
flags:
- python
- throttle
parameters:
- id: phaser_uri
  label: Phaser URI
  dtype: string
  default: ip:127.0.0.1:30431
  hide: none
- id: sdr_uri
  label: Pluto URI
  dtype: string
  default: ip:127.0.0.1:50901
  hide: none
- id: slot_len
  label: Slot length (snapshots)
  dtype: int
  default: '16'
  hide: none
- id: rx_gain_db
  label: Pluto gain (dB)
  dtype: real
  default: '20.0'
  hide: none
- id: frequency_hz
  label: Frequency (Hz)
  dtype: raw
  default: None
  hide: ${ ('part' if frequency_hz is None else 'none') }
- id: calibration_folder
  label: Calibration folder
  dtype: string
  default: ''
  hide: ${ ('part' if not calibration_folder else 'none') }
- id: slot_rate_hz
  label: Slot rate (1/s)
  dtype: raw
  default: None
  hide: ${ ('part' if slot_rate_hz is None else 'none') }
- id: reverse_elements
  label: Reverse elements
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  category: Advanced
  hide: part
- id: conjugate
  label: Conjugate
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
- id: gain_settling_s
  label: Gain settling (s)
  dtype: real
  default: '1.0'
  category: Advanced
  hide: part
inputs:
- domain: message
  id: beam
outputs:
- label: slots
  domain: stream
  dtype: complex
  vlen: ${ 2 * slot_len }
asserts:
- ${ 'Slot length (snapshots) is out of range' and (1 <= slot_len <= 4096) }
- ${ 'Pluto gain (dB) is out of range' and (-3 <= rx_gain_db <= 70) }
- ${ 'Frequency (Hz) is out of range' and (frequency_hz is None or 8000000000 <= frequency_hz <= 1.2e+10) }
- ${ 'Slot rate (1/s) is out of range' and (slot_rate_hz is None or 0 < slot_rate_hz) }
- ${ 'Gain settling (s) is out of range' and (0 <= gain_settling_s <= 5) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.phaser_source(
        phaser_uri=${phaser_uri},
        sdr_uri=${sdr_uri},
        slot_len=${slot_len},
        rx_gain_db=${rx_gain_db},
        frequency_hz=${frequency_hz},
        calibration_folder=${calibration_folder},
        slot_rate_hz=${slot_rate_hz},
        reverse_elements=${reverse_elements},
        conjugate=${conjugate},
        gain_settling_s=${gain_settling_s},
    )
documentation: |-
  Use it in place of the Beam Loop if you need the slots of a Phaser.

  The Analog Devices Phaser (CN0566), listening to a tone such as the HB100's. It has been tested against an
  emulator only. The URIs that GRC starts with are those of "beamtrack emulate-phaser".

  Input:
      beam: from a Beam Tracker with 8 elements, 2 channels, a phase step of 2.8125, a pitch of 0.014 and a
          frequency of 10.525e9.

  Output:
      slots: tagged beam_id.

  Parameters:
      Phaser URI: The libiio URI of the Raspberry Pi, such as ip:phaser.local.
      Pluto URI: The libiio URI of the Pluto, such as ip:phaser.local:50901.
      Slot length (snapshots): Each buffer of 4096 samples is narrowed to this many snapshots of the tone.
      Pluto gain (dB): The Pluto's receive gain.
      Frequency (Hz): Where to listen first. If the tone is not there, the band is swept. None: the
          calibration's, or 10.525 GHz.
      Calibration folder: The folder with the *_val.pkl files of Analog Devices' scripts. They are read as
          numbers only, and no code in them runs.
      Slot rate (1/s): The most slots per second. None: unlimited.
      Reverse elements: Element 0 is the board's 8 instead of its 1. This mirrors the angle.
      Conjugate: Undo the mirroring of the high-side LO.
      Gain settling (s): The wait after an element is switched on or off.
file_format: 1
