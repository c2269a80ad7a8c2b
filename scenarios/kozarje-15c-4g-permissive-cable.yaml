format: 1
name: The permissive scheme on 4G, fault on J32's own cable
description: >-
  J11 sees the voltage fall with no fault current, and permits J32 to trip. By time grading alone,
  J32 would trip at 320 ms.
scheme: ../configs/kozarje-permissive.yaml
link: 4g
seed: 7
events:
  - {at_s: 0, fault: {line: Litostroj-Kozarje, position: 0.5, phases: L1-L2-L3}}
expect:
  verdict: selective
  tripped: [J32]
