"""The choices that a calibration offers. Free of heavy imports, since the command's help lists them."""

from enum import StrEnum


class Process(StrEnum):
    GBM = "gbm"
    OU = "ou"
    LOG_OU = "log_ou"
    BROWNIAN = "brownian"
    TWO_FACTOR = "two_factor"
    SEASONAL = "seasonal"

    @property
    def in_logs(self) -> bool:
        return self in (Process.GBM, Process.LOG_OU)

    @property
    def reverts(self) -> bool:
        return self in (Process.OU, Process.LOG_OU)


class Period(StrEnum):
    HOUR = "hour"
    DAY = "day"
    WEEK = "week"
    MONTH = "month"
    QUARTER = "quarter"
    YEAR = "year"


class Aggregate(StrEnum):
    LAST = "last"
    MEAN = "mean"
    SUM = "sum"


class Curve(StrEnum):
    EXPONENTIAL = "exponential"
    POWER = "power"
