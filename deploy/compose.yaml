# The gateway, the simulated venue and Prometheus, on this machine's loopback. See docs/operator/deployment.md.
name: sailgate

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-sailgate: &sailgate
  <<: *confined
  build: ..
  init: true
  tmpfs: [/tmp]

services:
  # Run once, first: docker compose run --rm init
  init:
    <<: *sailgate
    profiles: [setup]
    command:
      - init
      - /etc/sailgate
      - --listen=0.0.0.0:8410
      - --fix=0.0.0.0:8440
      - --http=0.0.0.0:8418
      - --venue=venue:8420
      - --simulator=0.0.0.0:8420
      - --data-dir=/var/lib/sailgate/data
    volumes: ["site:/etc/sailgate"]
    # It prints passwords.
    logging: { driver: none }

  venue:
    <<: *sailgate
    command: [exchange, --config, /etc/sailgate/sailgate.toml]
    volumes: ["site:/etc/sailgate:ro"]
    ports: ["127.0.0.1:8420:8420"]
    healthcheck:
      test: [CMD, python, -P, -c, "import socket; socket.create_connection(('127.0.0.1', 8420), 3).close()"]

  gateway:
    <<: *sailgate
    depends_on: [venue]
    restart: unless-stopped
    volumes: ["site:/etc/sailgate:ro", "data:/var/lib/sailgate"]
    ports: ["127.0.0.1:8410:8410", "127.0.0.1:8418:8418", "127.0.0.1:8440:8440"]

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    volumes: ["./prometheus:/etc/prometheus:ro", "metrics:/prometheus"]
    ports: ["127.0.0.1:9090:9090"]

volumes:
  site:
  data:
  metrics:
