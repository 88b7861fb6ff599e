"""InfluxDB follows the journal by a durable cursor. docs/influxdb.md gives the schema."""
