# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_gpio_beam_control
label: GPIO Beam Control
category: '[Beam Tracking]/Phased array'
flags:
- python
parameters:
- id: bank
  label: GPIO bank
  dtype: string
  default: FP0
  hide: none
- id: pins
  label: Pins
  dtype: raw
  default: (0, 1, 2, 3, 4, 5)
  hide: none
- id: pulses
  label: Pulses
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: none
- id: latch_pin
  label: Latch pin
  dtype: raw
  default: None
  hide: ${ ('part' if latch_pin is None else 'none') if not pulses else 'all' }
- id: num_beams
  label: Beams
  dtype: int
  default: '64'
  hide: ${ ('part' if True else 'none') if pulses else 'all' }
- id: pulse_s
  label: Pulse width (s)
  dtype: real
  default: 1e-06
  hide: ${ ('part' if True else 'none') if pulses or latch_pin is not None else 'all' }
inputs:
- domain: message
  id: beam
outputs:
- domain: message
  id: command
  optional: true
asserts:
- ${ 'Latch pin is out of range' and (latch_pin is None or 0 <= latch_pin <= 31) }
- ${ 'Beams is out of range' and (1 <= num_beams <= 1024) }
- ${ 'Pulse width (s) is out of range' and (0 < pulse_s <= 1) }
- ${ 'Pins must be different numbers from 0 to 31' and (0 < len(pins) == len(set(pins) & set(range(32)))) }
- ${ 'Pulses need two pins' and (not pulses or len(pins) == 2) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.gpio_beam_control(
        bank=${bank},
        pins=${pins},
        pulses=${pulses},
        latch_pin=${latch_pin},
        num_beams=${num_beams},
        pulse_s=${pulse_s},
    )
documentation: |-
  Use it to switch an array's beam index from a USRP's GPIO pins.

  It gives timed commands for the UHD Source. It has run only against a model of the USRP.

  Input:
      beam: a beam or an index. One without a time from the Beam Scheduler is set at once.

  Output:
      command: for the UHD Source's command port.

  Parameters:
      GPIO bank: UHD's name for the pins' bank.
      Pins: The pins of the beam's index, from the lowest bit on. With pulses: the reset pin, and then the step
          pin.
      Pulses: Count to the index with reset and step pulses, as a Sivers array takes.
      Latch pin: A pin whose rising edge takes the index over.
      Beams: With pulses: the size of the array's table.
      Pulse width (s): Of the latch's pulse, or of each step's.
file_format: 1
