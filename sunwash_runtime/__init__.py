"""What the gateway and the stream both need in order to run: SQLite, a lock, the MQTT link, owned tasks."""
