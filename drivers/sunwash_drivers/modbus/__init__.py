"""The one Modbus reader. Each device is a TOML profile in sunwash_drivers/profiles."""
