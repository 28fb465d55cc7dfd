# Written by `dempc compose`. Each `docker compose up` is a new run, with a new folder in runs/.
x-process: &process
  image: ${DEMPC_IMAGE:-dempc:local}
  pull_policy: never
  entrypoint: ["/usr/local/bin/compose-entrypoint", "/fleet/scenario/plates.yaml"]
  restart: "on-failure:5"
  security_opt: ["no-new-privileges:true"]

x-agent: &agent
  <<: *process
  depends_on: [coordinator]
  cap_drop: [ALL]
  read_only: true
  tmpfs: [/tmp]

services:
  coordinator:
    <<: *process
    build:
      context: "."
      dockerfile: deploy/Dockerfile
      args:
        BASE_IMAGE: ${DEMPC_BASE_IMAGE:-debian:12-slim}
    command: [coordinator]
    # Root only prepares the run folder and the keys. The coordinator itself cannot enter /root.
    user: root
    volumes:
      - ./runs:/runs
      - fleet:/fleet
      - keys-coordinator:/keys
      - .:/root/project:ro  # tells who owns the results
      - {type: bind, source: "./examples/plates.yaml", target: "/root/scenario/plates.yaml", read_only: true}
      - keys-coordinator.update:/root/keys/coordinator.update
      - "keys-plate1:/root/keys/plate1"
      - "keys-plate2:/root/keys/plate2"
      - "keys-plate3:/root/keys/plate3"
      - "keys-plate4:/root/keys/plate4"
      - "keys-plate5:/root/keys/plate5"
      - "keys-plate6:/root/keys/plate6"
      - "keys-plate7:/root/keys/plate7"
      - "keys-plate8:/root/keys/plate8"
      - "keys-plate9:/root/keys/plate9"
      - "keys-plate10:/root/keys/plate10"
  "plate1":
    <<: *agent
    command: ["plate1"]
    volumes: ["./runs:/runs", "fleet:/fleet:ro", "keys-plate1:/keys:ro"]
  "plate2":
    <<: *agent
    command: ["plate2"]
    volumes: ["./runs:/runs", "fleet:/fleet:ro", "keys-plate2:/keys:ro"]
  "plate3":
    <<: *agent
    command: ["plate3"]
    volumes: ["./runs:/runs", "fleet:/fleet:ro", "keys-plate3:/keys:ro"]
  "plate4":
    <<: *agent
    command: ["plate4"]
    volumes: ["./runs:/runs", "fleet:/fleet:ro", "keys-plate4:/keys:ro"]
  "plate5":
    <<: *agent
    command: ["plate5"]
    volumes: ["./runs:/runs", "fleet:/fleet:ro", "keys-plate5:/keys:ro"]
  "plate6":
    <<: *agent
    command: ["plate6"]
    volumes: ["./runs:/runs", "fleet:/fleet:ro", "keys-plate6:/keys:ro"]
  "plate7":
    <<: *agent
    command: ["plate7"]
    volumes: ["./runs:/runs", "fleet:/fleet:ro", "keys-plate7:/keys:ro"]
  "plate8":
    <<: *agent
    command: ["plate8"]
    volumes: ["./runs:/runs", "fleet:/fleet:ro", "keys-plate8:/keys:ro"]
  "plate9":
    <<: *agent
    command: ["plate9"]
    volumes: ["./runs:/runs", "fleet:/fleet:ro", "keys-plate9:/keys:ro"]
  "plate10":
    <<: *agent
    command: ["plate10"]
    volumes: ["./runs:/runs", "fleet:/fleet:ro", "keys-plate10:/keys:ro"]
  update:  # `docker compose run --rm update` gives the running fleet this file's scenario
    <<: *process
    profiles: [update]
    restart: "no"
    command: [coordinator.update]
    user: root
    volumes:
      - fleet:/fleet
      - keys-coordinator:/keys:ro
      - {type: bind, source: "./examples/plates.yaml", target: "/root/scenario/plates.yaml", read_only: true}
      - keys-coordinator.update:/root/keys/coordinator.update
      - "keys-plate1:/root/keys/plate1"
      - "keys-plate2:/root/keys/plate2"
      - "keys-plate3:/root/keys/plate3"
      - "keys-plate4:/root/keys/plate4"
      - "keys-plate5:/root/keys/plate5"
      - "keys-plate6:/root/keys/plate6"
      - "keys-plate7:/root/keys/plate7"
      - "keys-plate8:/root/keys/plate8"
      - "keys-plate9:/root/keys/plate9"
      - "keys-plate10:/root/keys/plate10"

volumes:
  fleet:
  keys-coordinator:
  keys-coordinator.update:
  keys-plate1:
  keys-plate2:
  keys-plate3:
  keys-plate4:
  keys-plate5:
  keys-plate6:
  keys-plate7:
  keys-plate8:
  keys-plate9:
  keys-plate10:
