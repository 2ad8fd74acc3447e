"""The only place where a number reaches one of Live's parameters. Live checks too little itself."""

from __future__ import annotations

import struct

import Live

from .link import Refusal

Parameter = Live.DeviceParameter.DeviceParameter

# Asking a plug-in for the text of an end has crashed Live. This is 1%, less room for rounding.
MARGIN = 0.0099


def is_foreign(device: Live.Device.Device) -> bool:
    """Whether code that is not Live's makes its texts: a plug-in's, or a Max device's."""
    return device.class_name.endswith("PluginDevice") or device.class_name.startswith("MxDevice")


def _single(number: float) -> float:
    return float(struct.unpack("f", struct.pack("f", number))[0])


def _fitted(parameter: Parameter, raw: float) -> float | None:
    """`None` unless the parameter can hold it. The proxy knows the ends only as float32."""
    low, high = parameter.min, parameter.max
    # NaN fails the comparison too.
    if not _single(low) <= _single(raw) <= _single(high):
        return None
    if parameter.is_quantized and raw != int(raw):
        return None
    return float(min(max(raw, low), high))


def _is_clear_of_ends(parameter: Parameter, raw: float) -> bool:
    low, high = parameter.min, parameter.max
    margin = (high - low) * MARGIN
    return low + margin < raw < high - margin


def write(parameter: Parameter, raw: float) -> None:
    if not parameter.is_enabled:
        raise Refusal("disabled")
    fitted = _fitted(parameter, raw)
    if fitted is None:
        raise Refusal("range")
    parameter.value = fitted


def text_of(parameter: Parameter, foreign: bool, raw: float) -> str:
    """Writes nothing. `raw` is checked, since `str_for_value` crashes Live on one out of range."""
    fitted = _fitted(parameter, raw)
    if fitted is None:
        raise Refusal("range")
    if foreign and parameter.is_quantized:
        items, index = parameter.value_items, int(fitted - parameter.min)
        return items[index] if len(items) == parameter.max - parameter.min + 1 else ""
    if foreign and not _is_clear_of_ends(parameter, fitted):
        raise Refusal("range")
    return parameter.str_for_value(fitted)


def read(parameter: Parameter, foreign: bool) -> tuple[float, str]:
    """The present value and its text."""
    raw = float(parameter.value)
    fitted = _fitted(parameter, raw)
    is_unsafe = foreign and (parameter.is_quantized or not _is_clear_of_ends(parameter, raw))
    if fitted is None or is_unsafe:
        return raw, str(parameter)
    return raw, parameter.str_for_value(fitted)
