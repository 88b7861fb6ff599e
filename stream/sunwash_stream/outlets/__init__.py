"""What the stream tells people and programs: on MQTT, by notification, and to Home Assistant."""
