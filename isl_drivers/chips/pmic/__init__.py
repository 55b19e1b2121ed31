"""The ISL97649A and ISL78419: power management chips (PMICs) that also set VCOM."""

from .driver import ISL78419, ISL97649A, PMIC

__all__ = ["ISL78419", "ISL97649A", "PMIC"]
