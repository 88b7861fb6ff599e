# `./admin init HOST` writes the secrets into .env and state/. Nothing starts without them.
x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-sunwash: &sunwash
  build:
    context: ../..
    dockerfile: deploy/server/Dockerfile
  read_only: true
  tmpfs: [/tmp]

services:
  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    user: "1883:1883"
    read_only: true
    ports: ["8883:8883"]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./state/mosquitto:/mosquitto/secrets:ro
      - mosquitto:/mosquitto/data

  influxdb:
    <<: *service
    image: influxdb:1.11
    environment:
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_DB: sunwash
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?run ./admin init}
      INFLUXDB_USER: stream
      INFLUXDB_USER_PASSWORD: ${SUNWASH_INFLUXDB_PASSWORD:?run ./admin init}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_READER_PASSWORD:?run ./admin init}
    volumes:
      - influxdb:/var/lib/influxdb

  stream:
    <<: [*service, *sunwash]
    depends_on: [mosquitto, influxdb]
    stop_grace_period: 45s
    environment:
      SUNWASH_MQTT_PASSWORD: ${SUNWASH_MQTT_PASSWORD:?run ./admin init}
      SUNWASH_INFLUXDB_PASSWORD: ${SUNWASH_INFLUXDB_PASSWORD:?run ./admin init}
      SUNWASH_PAGE_TOKEN: ${SUNWASH_PAGE_TOKEN:?run ./admin init}
      SUNWASH_NOTIFY_URLS: ${SUNWASH_NOTIFY_URLS:-}
    ports: ["127.0.0.1:8750:8750"]
    volumes:
      - ./state/sites:/etc/sunwash:ro
      - journals:/data
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8750/healthz', timeout=10)"]
      interval: 1m
      start_period: 2m

  dashboards:
    <<: [*service, *sunwash]
    restart: "no"
    command: [grafana, export, /provisioning, --config, /etc/sunwash]
    network_mode: none
    volumes:
      - ./state/sites:/etc/sunwash:ro
      - provisioning:/provisioning

  grafana:
    <<: *service
    image: grafana/grafana:12.3.0
    depends_on:
      dashboards:
        condition: service_completed_successfully
    environment:
      GF_PATHS_PROVISIONING: /provisioning
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run ./admin init}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:?run ./admin init}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /provisioning/dashboards/sunwash/sunwash-fleet.json
      INFLUXDB_READER_PASSWORD: ${INFLUXDB_READER_PASSWORD:?run ./admin init}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - provisioning:/provisioning:ro
      - grafana:/var/lib/grafana

volumes:
  grafana:
  influxdb:
  journals:
  mosquitto:
  provisioning:
