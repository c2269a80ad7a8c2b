# The Kozarje GOOSE scheme, with a container for each IED:
#   docker compose -f docker/compose.yaml up --build --attach plant
name: feedersim

x-feedersim: &feedersim
  build: {context: .., dockerfile: docker/Dockerfile}
  depends_on: [mosquitto]
  environment:
    FEEDERSIM_BROKER: mqtt://mosquitto:1883
    FEEDERSIM_LISTEN: plant:6850
    FEEDERSIM_PLANT: plant:6850
  read_only: true
  cap_drop: [ALL]

services:
  mosquitto:
    image: eclipse-mosquitto:2
    command: [mosquitto, -c, /mosquitto/config/mosquitto.conf]
    volumes: ["./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro"]
  plant:
    <<: *feedersim
    command: [plant, &scenario scenarios/kozarje-08a-goose-holds.yaml]
  j32: {<<: *feedersim, command: [ied, *scenario, J32]}
  dvn: {<<: *feedersim, command: [ied, *scenario, DVN]}
  j11: {<<: *feedersim, command: [ied, *scenario, J11]}
  pg11: {<<: *feedersim, command: [ied, *scenario, PG11]}
  pg18: {<<: *feedersim, command: [ied, *scenario, PG18]}
  pg34: {<<: *feedersim, command: [ied, *scenario, PG34]}
  pg89: {<<: *feedersim, command: [ied, *scenario, PG89]}
  pg55: {<<: *feedersim, command: [ied, *scenario, PG55]}

networks:
  default: {internal: true}
