"""The PVSMS station's own hardware on a Raspberry Pi: shunts, PT1000s, relays and a button."""
