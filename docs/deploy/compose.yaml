# Two shards, a standby for each, and PostgreSQL. This file has not been run; see ../scaling.md.
# Put DISCORD_TOKEN, POSTGRES_PASSWORD (letters and digits) and any API keys in a .env beside it, then:
#   docker compose up --build
name: floorkeeper

x-environment: &environment
  FLOORKEEPER_DATABASE_URL: postgresql://floorkeeper:${POSTGRES_PASSWORD:?}@postgres/floorkeeper
  FLOORKEEPER_SHARD_COUNT: "2"
  FLOORKEEPER_HEALTH_PORT: "9090"
  FLOORKEEPER_HEALTH_HOST: 0.0.0.0
  FLOORKEEPER_LOG_FORMAT: json

x-bot: &bot
  build: ../..
  env_file: .env
  environment: *environment
  # A process that has lost its shards exits, and comes back as the standby.
  restart: unless-stopped
  stop_grace_period: 10s
  deploy:
    replicas: 2
  volumes:
    - recordings:/data
  depends_on:
    postgres:
      condition: service_healthy
  healthcheck:
    # Not readiness: a standby is healthy, and never ready.
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9090/healthz')"]
    interval: 10s
    timeout: 5s
    start_period: 30s

services:
  shard-0:
    <<: *bot
    command: [run, --shards, "0"]
  shard-1:
    <<: *bot
    command: [run, --shards, "1"]
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: floorkeeper
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, floorkeeper]
      interval: 2s
      retries: 30

volumes:
  database:
  recordings:
