format: 1
name: The permissive scheme on 4G, fault behind J11
description: >-
  This is the fault, the link and the seed of scenario 15a. J11 gives no permission, so J32 waits
  however late the messages are.
scheme: ../configs/kozarje-permissive.yaml
link: 4g
seed: 7
events:
  - {at_s: 0, fault: {line: Kozarje-T1, position: 0.5, phases: L1-L2-L3}}
expect:
  verdict: selective
  tripped: [J11]
