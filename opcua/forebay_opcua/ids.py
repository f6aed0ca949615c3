"""NodeIds and status codes from plain values. asyncua's constructors are typed to take only its own types."""

from functools import lru_cache

from asyncua import ua


@lru_cache(maxsize=4096)  # so that the many references to a node share its NodeId
def standard_id(number: int) -> ua.NodeId:
    """A node of namespace 0, by one of `ua.ObjectIds`."""
    return ua.NodeId(ua.Int32(number))


def string_id(text: str, namespace: int) -> ua.NodeId:
    return ua.NodeId(ua.String(text), ua.Int16(namespace))


def status_code(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def status_name(code: int) -> str:
    return str(status_code(int(code) & 0xFFFF0000).name)
