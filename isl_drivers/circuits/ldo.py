"""The PMICs' linear regulator (LDO) for the logic supply: ISL97649A FN8774, ISL78419 FN8292."""

_DROPOUT_V, _DROPOUT_AT_A = 0.3, 0.35  # the maximum, in the Electrical Specifications


def efficiency(vin: float, vout: float) -> float:
    """The efficiency (0 to 1), for `vin` and `vout` in volts. EQ. 7, printed upside down."""
    return vout / vin


def dissipation(vin: float, vout: float, load: float) -> float:
    """The watts lost, for `vin` and `vout` in volts and a `load` in amperes. Follows from EQ. 7."""
    return (vin - vout) * load


def dropout(load: float) -> float:
    """The least that the input must exceed the output, in volts, at a `load` in amperes.

    Only 300 mV at 350 mA is specified. Scaling it rests on the inference that the pass FET acts as
    a resistor.
    """
    return _DROPOUT_V * load / _DROPOUT_AT_A


def junction(ambient: float, power: float, theta_ja: float) -> float:
    """The die's temperature in degrees Celsius, from the figures in "Thermal Information".

    Args:
        ambient: The air temperature, in degrees Celsius.
        power: The dissipation, in watts.
        theta_ja: The thermal resistance from junction to ambient, in C/W.
    """
    return ambient + power * theta_ja
