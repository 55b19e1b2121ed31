"""The PMICs' logic regulator (FN8774, FN8292)."""

_DROPOUT_V, _DROPOUT_AT_A = 0.3, 0.35  # the maximum, in the Electrical Specifications


def efficiency(vin: float, vout: float) -> float:
    """EQ. 7, which is printed upside down."""
    return vout / vin


def dissipation(vin: float, vout: float, load: float) -> float:
    """The loss that follows from EQ. 7."""
    return (vin - vout) * load


def dropout(load: float) -> float:
    """The specified 300 mV at 350 mA, scaled on the inference that the pass FET is a resistor."""
    return _DROPOUT_V * load / _DROPOUT_AT_A


def junction(ambient: float, power: float, theta_ja: float) -> float:
    """The die's temperature, by the definition of the thermal resistance in Thermal Information."""
    return ambient + power * theta_ja
