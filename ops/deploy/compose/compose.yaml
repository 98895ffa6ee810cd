# PostgreSQL, Redis, a web server on 127.0.0.1:8000 and two workers. docs/runbook.md shows how to start it.
name: noonbell

x-noonbell: &noonbell
  build:
    context: ../../..
    dockerfile: ops/deploy/compose/Dockerfile
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  environment:
    DATABASE_URL: postgresql://noonbell:${POSTGRES_PASSWORD:?put a password of letters and digits in .env}@database/noonbell
    BROKER_URL: redis://broker:6379/0
    NOONBELL_HOSTS: ${NOONBELL_HOSTS:-}
    # A proxy's requests come from an address of Docker's. The port is open to this machine alone.
    NOONBELL_PROXY: "*"
    NOONBELL_SECOND_OPERATOR: ${NOONBELL_SECOND_OPERATOR:-1}
    NOONBELL_SMTP_URL: ${NOONBELL_SMTP_URL:-}
    NOONBELL_MAIL_FROM: ${NOONBELL_MAIL_FROM:-}
  volumes:
    - keys:/data
  depends_on:
    database:
      condition: service_healthy
    broker:
      condition: service_started

services:
  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: noonbell
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put a password of letters and digits in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, noonbell]
      interval: 2s
      retries: 30

  broker:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]

  web:
    <<: *noonbell
    command: [serve, --no-worker, --host, 0.0.0.0, --port, "8000"]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      start_period: 30s

  worker:
    <<: *noonbell
    command: [worker]
    deploy:
      replicas: 2

volumes:
  database:
  keys:
