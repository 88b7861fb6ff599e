"""Tells a gateway-only install from a full one. deploy/pi/gateway-requirements.txt lists what the first has."""

from importlib.util import find_spec

from sunwash.errors import SunwashError


def is_gateway_only() -> bool:
    """Whether the packages for the stream and the analyses are missing."""
    # Not numpy: a Pi's environment sees the system's packages, and those often include it.
    return find_spec("pvlib") is None or find_spec("amqtt") is None


def needs_full_install(cause: str) -> SunwashError:
    """The error that says what to install. `cause` is its first sentence, without the full stop."""
    return SunwashError(
        f"{cause}, but only the gateway is installed here. Use the server, or install the rest from sunwash's folder:\n"
        "  sudo deploy/pi/install run          on a Pi, which then runs the stream too\n"
        "  pip install -c constraints.txt .    anywhere else"
    )


def require_full_install(command: str) -> None:
    """Raise `SunwashError` in a gateway-only install. `command` is what the user typed."""
    if is_gateway_only():
        raise needs_full_install(f"`{command}` needs all of sunwash")
