"""The Phaser's and the Pluto's IIO devices, with the attributes that pyadi-iio touches on the way to receiving."""

from .iiod import Device

FDD, PIN_CONTROL = "adi,frequency-division-duplex-mode-enable", "adi,ensm-enable-txnrx-control-enable"


def _zeros(prefix: str, names: str) -> dict[str, str]:
    return {f"{prefix} {name}".strip(): "0" for name in names.split()}


def beamformer(label: str) -> Device:
    """An ADAR1000."""
    values = _zeros(
        "",
        "sequencer_enable beam_mem_enable bias_mem_enable pol sw_drv_en_pol sw_drv_en_tr sw_drv_tr_state tr_source "
        "tr_spi rx_en tx_en rx_vga_enable rx_vm_enable rx_lna_enable tx_vga_enable tx_vm_enable tx_drv_enable "
        "bias_current_rx bias_current_rx_lna bias_current_tx bias_current_tx_drv lna_bias_out_enable rx_load_spi "
        "tx_load_spi",
    )
    for channel in range(4):
        values |= _zeros(f"INPUT voltage{channel}", "hardwaregain phase attenuation powerdown")
    return Device("adar1000", values | _zeros("DEBUG", "direct_reg_access"), label)


def synthesiser() -> Device:
    """The ADF4159, which sees a quarter of the LO."""
    output = "OUTPUT altvoltage0"
    values = _zeros(output, "frequency frequency_deviation_range frequency_deviation_step frequency_deviation_time")
    values |= _zeros(output, "ramp_mode powerdown") | {f"{output} ramp_mode_available": "disabled"}
    values |= _zeros(
        "DEBUG",
        "adi,txdata-trigger-delay-enable adi,single-full-triangle-enable adi,txdata-trigger-enable "
        "adi,ramp-delay-enable adi,delay-clk-sel-pfd-x-clk1-enable adi,delay-start-enable adi,delay-start-word",
    )
    return Device("adf4159", values)


def housekeeping() -> list[Device]:
    """The GPIO lines and the voltage monitor, which do nothing here."""
    lines: dict[str, str] = {}
    names = ("vctrl_1", "vctrl_2", "div_mr", "div_s0", "div_s1", "div_s2", "rx_load", "tr", "tx_sw", "muxout")
    for number, name in enumerate(names):
        channel = f"{'INPUT' if name == 'muxout' else 'OUTPUT'} voltage{number}"
        lines |= {f"{channel} raw": "0", f"{channel} label": name}
    return [Device("one-bit-adc-dac", lines), Device("ad7291", _zeros("INPUT voltage0", "raw scale"))]


def pluto() -> list[Device]:
    """The AD9361's control device, its receive stream and its transmit stream."""
    values = _zeros("", "filter_fir_config") | _zeros("INPUT out", "voltage_filter_fir_en")
    values |= _zeros("OUTPUT altvoltage0", "frequency") | {"OUTPUT altvoltage1 frequency": "2200000000"}
    values["OUTPUT voltage0 sampling_frequency"] = "30720000"
    values |= _zeros("DEBUG", f"initialize {FDD}") | {f"DEBUG {PIN_CONTROL}": "1"}
    values |= _zeros("INPUT voltage0", "quadrature_tracking_en rf_dc_offset_tracking_en bb_dc_offset_tracking_en")
    for channel in ("voltage0", "voltage1"):
        values |= _zeros(f"INPUT {channel}", "hardwaregain rf_bandwidth") | _zeros(f"OUTPUT {channel}", "hardwaregain")
        values |= {
            f"INPUT {channel} gain_control_mode": "slow_attack",
            f"INPUT {channel} sampling_frequency": "30720000",
        }
    files = {"OUTPUT altvoltage0 frequency": "out_altvoltage0_RX_LO_frequency"}
    for key in values:
        if key.startswith("INPUT voltage"):
            _, channel, name = key.split()
            files[key] = f"in_{channel if 'gain' in name else 'voltage'}_{name}"
    return [
        Device("ad9361-phy", values, filenames=files),
        Device("cf-ad9361-lpc", _zeros("DEBUG", "direct_reg_access"), streams=[f"INPUT voltage{n}" for n in range(4)]),
        Device("cf-ad9361-dds-core-lpc", {}, streams=[f"OUTPUT voltage{n}" for n in range(4)]),
    ]
