# docker compose up                      a live cell at http://127.0.0.1:8000/
# docker compose --profile replicas up   also PostgreSQL, two stations and nginx, at port 8080
name: d2dcell

x-d2dcell: &d2dcell
  build:
    context: .
    dockerfile: docker/Dockerfile
  init: true
  read_only: true
  tmpfs: [/tmp]
  restart: unless-stopped

# A container has to listen beyond its own loopback. The ports are published on the host's alone.
x-station: &station
  <<: *d2dcell
  command: [d2dcell, serve, --host, 0.0.0.0, --open]
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - >-
        import http.client, os;
        station = http.client.HTTPConnection('127.0.0.1', int(os.environ['D2DCELL_PORT']));
        station.request('GET', '/healthz');
        raise SystemExit(station.getresponse().status != 200)
    interval: 5s
    timeout: 5s
    start_period: 30s

x-replica: &replica
  <<: *station
  profiles: [replicas]
  environment:
    D2DCELL_PORT: "8080"
    D2DCELL_DATABASE: postgresql+psycopg://d2dcell@postgres/d2dcell
    PGPASSWORD: ${POSTGRES_PASSWORD:-d2dcell}  # not in the URL, where it would need escaping
    D2DCELL_TOKEN: ${D2DCELL_TOKEN:-}
  networks:
    default: {aliases: [stations]}
  depends_on:
    postgres: {condition: service_healthy}

services:
  station:
    <<: *station
    environment:
      D2DCELL_PORT: ${D2DCELL_PORT:-8000}
      D2DCELL_DATABASE: sqlite:////data/d2dcell.db
      D2DCELL_TOKEN: ${D2DCELL_TOKEN:-}
    ports: ["127.0.0.1:${D2DCELL_PORT:-8000}:${D2DCELL_PORT:-8000}"]
    volumes: ["cell:/data"]

  devices:
    <<: *d2dcell
    command: [d2dcell, devices]
    environment:
      D2DCELL_URL: http://station:${D2DCELL_PORT:-8000}
      D2DCELL_TOKEN: ${D2DCELL_TOKEN:-}
    depends_on:
      station: {condition: service_healthy}

  postgres:
    image: postgres:17-alpine
    profiles: [replicas]
    restart: unless-stopped
    environment:
      POSTGRES_USER: d2dcell
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-d2dcell}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, d2dcell]
      interval: 2s
      start_period: 30s

  station-a: *replica
  station-b: *replica

  nginx:
    image: nginxinc/nginx-unprivileged:stable-alpine
    profiles: [replicas]
    restart: unless-stopped
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["./docker/nginx.conf:/etc/nginx/conf.d/default.conf:ro"]
    depends_on:
      station-a: {condition: service_healthy}
      station-b: {condition: service_healthy}

  replica-devices:
    <<: *d2dcell
    profiles: [replicas]
    command: [d2dcell, devices]
    environment:
      D2DCELL_URL: http://nginx:8080
      D2DCELL_TOKEN: ${D2DCELL_TOKEN:-}
    depends_on: [nginx]

volumes:
  cell:
  postgres:
