# docker compose -f docs/compose.yaml up --build --scale worker=2
x-app: &app
  build: ..
  environment:
    REDIS_URL: redis://redis:6379/0
    LOSSYLOOP_HOSTS: localhost # Add the server's name when you widen the port below.
  depends_on: [redis]
  init: true
  restart: unless-stopped

services:
  web:
    <<: *app
    ports: ["127.0.0.1:8050:8050"] # There is no login; see deployment.md before widening this.
  worker:
    <<: *app
    command: ["lossyloop", "worker"]
    healthcheck:
      disable: true
  redis:
    image: redis:7-alpine
    command: ["redis-server", "--save", "", "--maxmemory", "256mb", "--maxmemory-policy", "volatile-lru"]
    restart: unless-stopped
