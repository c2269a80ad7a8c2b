format: 1
name: The thesis's scheme on 4G, fault behind J11
description: >-
  J32 trips unless it hears within 100 ms that J11 has started. On 4G that fails for about one in
  three of these faults, and this seed is one of them.
scheme: ../configs/kozarje-goose.yaml
link: 4g
seed: 7
events:
  - {at_s: 0, fault: {line: Kozarje-T1, position: 0.5, phases: L1-L2-L3}}
expect:
  verdict: unselective
  tripped: [J11, J32]
