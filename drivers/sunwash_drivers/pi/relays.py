"""Opens a site's relays. systemd runs this after the gateway has ended, since one that was killed could not."""

import sys

from sunwash.errors import SunwashError
from sunwash.site import Site, load_site


def open_relays(site: Site) -> list[str]:
    """Try to open every relay of the site, and give a sentence for each that failed."""
    problems = []
    for wiring in filter(None, (device.pi for device in site.devices)):
        from gpiozero import OutputDevice

        for pin in wiring.relay_pins:
            try:
                OutputDevice(pin, active_high=wiring.relay_active_high, initial_value=False).close()
            except Exception as error:  # each of gpiozero's pin libraries has errors of its own
                problems.append(f"the relay on GPIO {pin} may still be closed: {error}")
    return problems


if __name__ == "__main__":
    try:
        sys.exit("\n".join(open_relays(load_site(sys.argv[1]))) or 0)
    except SunwashError as error:
        sys.exit(f"the relays were left as they are: {error}")
