# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.
id: beamtrack_bearing_server
label: Bearing Server
category: '[Beam Tracking]/Fox hunting'
flags:
- python
parameters:
- id: address
  label: Address
  dtype: string
  default: 127.0.0.1:8081
  hide: none
- id: station
  label: Station
  dtype: string
  default: beamtrack
  hide: none
- id: frequency_hz
  label: Frequency (Hz)
  dtype: raw
  default: None
  hide: none
inputs:
- domain: message
  id: beam
asserts:
- ${ 'Address is needed' and (address) }
templates:
  imports: from gnuradio import beamtrack
  make: |-
    beamtrack.bearing_server(
        address=${address},
        station=${station},
        frequency_hz=${frequency_hz},
    )
  callbacks:
  - set_frequency_hz(${frequency_hz})
documentation: |-
  Use it to show your bearings on a map.

  Serves doa.xml for DF Aggregator, and DOA_value.html for the Kraken app.

  Input:
      beam: a tracker's beams, or the Band Monitor's beams or transmissions.

  Parameters:
      Address: Where to bind. A port alone means 127.0.0.1.
      Station: The name under which the bearings appear.
      Frequency (Hz): The one that doa.xml serves. None: the first that is heard.
file_format: 1
