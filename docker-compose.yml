# Run deploy/make-secrets first. This is for one machine: there is no replication and no TLS, and
# Kafka, Redis, Prometheus and Mailpit have no passwords, so ports are published on loopback only.
x-gridcredit: &gridcredit
  build:
    context: .
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  stop_grace_period: 45s
  environment:
    GRIDCREDIT_KAFKA: kafka:19092
    GRIDCREDIT_REDIS: redis://redis:6379/0
  depends_on:
    kafka:
      condition: service_healthy
    redis:
      condition: service_healthy

x-checked: &checked
  interval: 10s
  timeout: 10s
  retries: 5
  start_period: 60s

services:
  kafka:
    image: apache/kafka:4.1.0
    restart: unless-stopped
    ports:
      - "127.0.0.1:9092:9092"
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      retries: 5
      start_period: 60s

  redis:
    image: redis:7.4.6-alpine
    restart: unless-stopped
    command: redis-server --appendonly yes --appendfsync everysec --maxmemory-policy noeviction
    ports:
      - "127.0.0.1:6379:6379"
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      timeout: 3s
      retries: 5
      start_period: 60s

  monitor:
    <<: *gridcredit
    command: [monitor, --metrics-host, 0.0.0.0, --metrics-port, "9464"]
    env_file: [deploy/secrets/gridcredit.env]
    healthcheck:
      <<: *checked
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/readyz')"]

  notifier:
    <<: *gridcredit
    command: [notifier, --metrics-host, 0.0.0.0, --metrics-port, "9564"]
    env_file: [deploy/secrets/gridcredit.env, deploy/secrets/notifier.env]
    healthcheck:
      <<: *checked
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9564/readyz')"]

  desk:
    <<: *gridcredit
    command: [desk, --host, 0.0.0.0, --port, "8080", --tokens, /etc/gridcredit/tokens.toml]
    env_file: [deploy/secrets/desk.env]
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - ./deploy/secrets/desk:/etc/gridcredit:ro
    healthcheck:
      <<: *checked
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/readyz')"]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports:
      - "127.0.0.1:9090:9090"
    secrets: [metrics-token, desk-metrics-token]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      <<: *checked
      test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:9090/-/ready"]

  alertmanager:
    image: prom/alertmanager:v0.28.1
    restart: unless-stopped
    ports:
      - "127.0.0.1:9093:9093"
    volumes:
      - ./deploy/alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager
    healthcheck:
      <<: *checked
      test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:9093/-/ready"]

  grafana:
    image: grafana/grafana:12.1.1
    restart: unless-stopped
    ports:
      - "127.0.0.1:3000:3000"
    secrets: [grafana-password]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/gridcredit.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    healthcheck:
      <<: *checked
      test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:3000/api/health"]

  mailpit: # Catches the mail of the notifier and of Alertmanager, and shows it on a page.
    image: axllent/mailpit:v1.27.0
    restart: unless-stopped
    ports:
      - "127.0.0.1:8025:8025"
    healthcheck:
      <<: *checked
      test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:8025/readyz"]

secrets:
  metrics-token:
    file: deploy/secrets/metrics-token
  desk-metrics-token:
    file: deploy/secrets/desk-metrics-token
  grafana-password:
    file: deploy/secrets/grafana-password

volumes:
  kafka:
  redis:
  prometheus:
  alertmanager:
  grafana:
