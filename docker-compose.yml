# The demo in containers: `docker compose up --build`, then open http://127.0.0.1:4842
#
# !!! THIS DEMO HAS NO ENCRYPTION AND NO ACCOUNTS: whoever reaches its ports is an engineer. !!!
# So they are published on 127.0.0.1 only. Read docs/security.md before you connect a real device.

x-environment: &environment
  FOREBAY_SERVER_ENDPOINT: opc.tcp://controller:4840
  FOREBAY_DEVICE_PLANT_ENDPOINT: opc.tcp://plant:4841
  FOREBAY_STATE_DIR: /var/lib/forebay

x-health: &health
  interval: 10s
  timeout: 8s
  retries: 3
  start_period: 30s

x-forebay: &forebay
  build: .
  image: forebay
  environment: *environment
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  plant:
    <<: *forebay
    command: [forebay, plant, /etc/forebay/site.toml]
    ports: ["127.0.0.1:4841:4841"]
    healthcheck:
      <<: *health
      test: [CMD, forebay, check, /etc/forebay/site.toml, --connect]

  controller:
    <<: *forebay
    command: [forebay, serve, /etc/forebay/site.toml]
    depends_on: [plant]
    ports: ["127.0.0.1:4840:4840"]
    volumes: ["state:/var/lib/forebay"]
    healthcheck:
      <<: *health
      # LinkState 1 is Connected. `forebay status` would also fail for a high level, which is no fault of the container.
      test: [CMD, python, -m, forebay._demo.health, "opc.tcp://controller:4840", Devices.plant.LinkState, "1"]

  supervisor:
    <<: *forebay
    command: [forebay, supervise, /etc/forebay/site.toml]
    depends_on: [controller]
    healthcheck:
      <<: *health
      test: [CMD, python, -m, forebay._demo.health, "opc.tcp://controller:4840", LIC103.Alarms.SupervisorShed, "0"]

  hmi:
    <<: *forebay
    command: [forebay, hmi, "opc.tcp://controller:4840", --host, hmi, --port, "4842", --insecure,
              --demo-plant, "opc.tcp://plant:4841"]
    depends_on: [controller]
    ports: ["127.0.0.1:4842:4842"]
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://hmi:4842')"]

volumes:
  state:
