"""The only place where a number reaches one of Live's parameters. Live checks too little itself."""

from __future__ import annotations

from typing import Any

import Live

from .link import Refusal
from .osc import single

Parameter = Live.DeviceParameter.DeviceParameter

# Asking a plug-in for the text of an end has crashed Live. This is 1%, less room for rounding.
MARGIN = 0.0099
MACROS = 16


def is_foreign(class_name: str) -> bool:
    """Whether code that is not Live's makes a device's texts: a plug-in's, or a Max device's."""
    return class_name.endswith("PluginDevice") or class_name.startswith("MxDevice")


def macros_mapped(device: Live.Device.Device) -> tuple[bool, ...]:
    """For each macro, whether it is mapped. A mapped one may pass a question on to a plug-in."""
    if not isinstance(device, Live.RackDevice.RackDevice):
        return ()
    try:
        return tuple(bool(is_mapped) for is_mapped in device.macros_mapped)
    except (AttributeError, RuntimeError):
        # Where Live does not say, any of them may be.
        return (True,) * MACROS


def _fitted(parameter: Parameter, raw: float) -> float | None:
    """`None` unless the parameter can hold it. The proxy knows the ends only as float32."""
    low, high = parameter.min, parameter.max
    # NaN fails the comparison too.
    if not single(low) <= single(raw) <= single(high):
        return None
    if parameter.is_quantized and raw != int(raw):
        return None
    return float(min(max(raw, low), high))


def _is_clear_of_ends(parameter: Parameter, raw: float) -> bool:
    low, high = parameter.min, parameter.max
    margin = (high - low) * MARGIN
    return low + margin < raw < high - margin


def checked(parameter: Parameter, raw: float) -> float:
    """The value to write. Refuses one that Live would raise on."""
    if not parameter.is_enabled:
        raise Refusal("disabled")
    fitted = _fitted(parameter, raw)
    if fitted is None:
        raise Refusal("range")
    return fitted


def write(parameter: Parameter, raw: float) -> None:
    parameter.value = checked(parameter, raw)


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


def present_text(parameter: Parameter, foreign: bool, raw: float) -> str:
    """The text of `raw`, which the parameter holds now."""
    fitted = _fitted(parameter, raw)
    is_unsafe = foreign and (parameter.is_quantized or not _is_clear_of_ends(parameter, raw))
    if fitted is None or is_unsafe:
        return str(parameter)
    return parameter.str_for_value(fitted)


def of_mixer(container: Live.Track.Track | Live.Chain.Chain, name: str) -> Any:
    """`None` where the mixer has no such thing. A chain of a MIDI Effect Rack has nothing."""
    mixer = container.mixer_device
    try:
        return getattr(mixer, name)
    except (AttributeError, RuntimeError):
        if isinstance(container, Live.Track.Track):
            raise
        return None
