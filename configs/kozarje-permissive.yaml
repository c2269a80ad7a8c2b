# The thesis's GOOSE settings (G. Koligar, ICES Ljubljana, 2023), made by us into a permissive scheme:
# a stage trips sooner only when every device just below says that the fault is not behind it.
# The accelerations and the `permit` and `guard` stages are ours. `grade --link 4g --style permissive`
# designs them so, with the thesis's settings locked and its margin of 15 ms. See docs/schemes.md.
# Stages: `phase` is I>, `high` is I>> and `earth` is Ie>.
format: 1
name: Kozarje, a permissive scheme
network: kozarje-network.yaml
link: fibre

devices:
  J32:
    kind: relay
    description: Feeder bay at Litostroj. It feeds only cable, so it has PAPV alone.
    line: Litostroj-Kozarje
    at: Litostroj
    stages:
      phase:
        function: overcurrent
        pickup_a: 402
        delay_s: 1.5
        accelerate:
          when: >-
            J11.permit.trip and not J32.guard_of_phase.start and (J32.guard_dip.start or
            J32.guard_vt.start)
          delay_s: 0.11
      high:
        function: overcurrent
        pickup_a: 1500
        delay_s: 0.3
        accelerate:
          when: >-
            J11.permit.trip and not J32.guard_of_high.start and (J32.guard_dip.start or
            J32.guard_vt.start)
          delay_s: 0
      earth:
        function: earth_fault
        pickup_a: 50
        delay_s: 0.5
        accelerate:
          when: >-
            J11.permit.trip and not J32.guard_of_earth.start and (J32.guard_dip.start or
            J32.guard_vt.start)
          delay_s: 0
      forward_phase:
        function: overcurrent
        pickup_a: 402
        delay_s: 1.3
        direction: forward
        angle_deg: 45
        accelerate:
          when: >-
            J11.permit.trip and not J32.guard_of_forward_phase.start and (J32.guard_dip.start or
            J32.guard_vt.start)
          delay_s: 0.11
      forward_high:
        function: overcurrent
        pickup_a: 1500
        direction: forward
        angle_deg: 45
        delay_s: 0.3
        accelerate:
          when: >-
            J11.permit.trip and not J32.guard_of_forward_high.start and (J32.guard_dip.start or
            J32.guard_vt.start)
          delay_s: 0
        assumed: [delay_s]
      forward_earth:
        function: earth_fault
        pickup_a: 50
        delay_s: 0.4
        direction: forward
        u0_percent: 10
        accelerate:
          when: >-
            J11.permit.trip and not J32.guard_of_forward_earth.start and (J32.guard_dip.start or
            J32.guard_vt.start)
          delay_s: 0
      sensitive:
        function: sensitive_earth_fault
        mode: cos
        pickup_a: 2.5
        delay_s: 1.0
        u0_percent: 1.8
        accelerate:
          when: >-
            J11.permit.trip and not J32.guard_of_sensitive.start and (J32.guard_dip.start or
            J32.guard_vt.start)
          delay_s: 0
      high_resistance:
        function: earth_fault
        pickup_a: 1.25
        delay_s: 1.2
        release: {when: DVN.neutral.trip}  # assumed: the 1.2 s run after DVN's 2 s
        assumed: [release]
      underfrequency:
        function: underfrequency
        enabled: false
        pickup_hz: 49
        delay_s: 0.2
        assumed: [pickup_hz, delay_s]
      guard_dip: {function: undervoltage, pickup_percent: 85, delay_s: 0, signal_only: true}
      guard_u0: {function: residual_overvoltage, pickup_percent: 10, delay_s: 0, signal_only: true}
      guard_heard:
        function: logic
        when: J11.permit.trip
        signal_only: true
      guard_event:
        function: logic
        when: >-
          J32.guard_dip.start or J32.guard_u0.start or J32.guard_heard.start or J32.phase.start or
          J32.high.start or J32.earth.start or J32.forward_phase.start or J32.forward_high.start or
          J32.forward_earth.start or J32.sensitive.start or J32.high_resistance.start or J32.open
        delay_s: 0.01
        hold_s: 0.1
        signal_only: true
      guard_vt: {function: overvoltage, pickup_percent: 30, delay_s: 0, signal_only: true}
      guard_of_phase:
        function: logic
        when: J32.guard_event.trip and not J32.phase.start
        hold_s: 10
        signal_only: true
      guard_of_high:
        function: logic
        when: J32.guard_event.trip and not J32.high.start
        hold_s: 10
        signal_only: true
      guard_of_earth:
        function: logic
        when: J32.guard_event.trip and not J32.earth.start
        hold_s: 10
        signal_only: true
      guard_of_forward_phase:
        function: logic
        when: J32.guard_event.trip and not J32.forward_phase.start
        hold_s: 10
        signal_only: true
      guard_of_forward_high:
        function: logic
        when: J32.guard_event.trip and not J32.forward_high.start
        hold_s: 10
        signal_only: true
      guard_of_forward_earth:
        function: logic
        when: J32.guard_event.trip and not J32.forward_earth.start
        hold_s: 10
        signal_only: true
      guard_of_sensitive:
        function: logic
        when: J32.guard_event.trip and not J32.sensitive.start
        hold_s: 10
        signal_only: true
    timing: {pickup_ms: 20, reset_ms: 20, open_ms: 50, close_ms: 60}
    reclose: {dead_times_s: [30], reclaim_s: 60, assumed: [reclaim_s]}
    assumed: [timing]

  DVN:
    kind: neutral_detector
    description: Detector of high-resistance faults, in the neutral of TR2.
    transformer: TR2
    at: Litostroj
    stages:
      neutral: {function: earth_fault, pickup_a: 1, delay_s: 2, assumed: [pickup_a]}
    timing: {pickup_ms: 20, reset_ms: 20}
    assumed: [timing]

  J11:
    kind: relay
    description: Feeder bay at Kozarje.
    line: Kozarje-T1
    at: Kozarje
    stages:
      phase:
        function: overcurrent
        pickup_a: 200
        delay_s: 1.0
        accelerate:
          when: >-
            PG11.permit.trip and PG18.permit.trip and not J11.guard_of_phase.start and
            (J11.guard_dip.start or J11.guard_vt.start)
          delay_s: 0.11
      high: {function: overcurrent, pickup_a: 1200, delay_s: 0.2}
      earth:
        function: earth_fault
        pickup_a: 50
        delay_s: 0.3
        accelerate:
          when: >-
            PG11.permit.trip and PG18.permit.trip and not J11.guard_of_earth.start and
            (J11.guard_dip.start or J11.guard_vt.start)
          delay_s: 0
      sensitive:
        {function: sensitive_earth_fault, mode: cos, pickup_a: 2.5, delay_s: 0.8, u0_percent: 1.8}
      permit_dip: {function: undervoltage, pickup_percent: 78, delay_s: 0, signal_only: true}
      permit_u0: {function: residual_overvoltage, pickup_percent: 20, delay_s: 0, signal_only: true}
      permit_veto:
        function: logic
        when: J11.earth.start or J11.high.start or J11.phase.start or J11.sensitive.start
        hold_s: 10
        signal_only: true
      permit:
        function: logic
        when: (J11.permit_dip.start or J11.permit_u0.start) and not J11.permit_veto.start
        delay_s: 0.02
        signal_only: true
      guard_dip: {function: undervoltage, pickup_percent: 85, delay_s: 0, signal_only: true}
      guard_u0: {function: residual_overvoltage, pickup_percent: 10, delay_s: 0, signal_only: true}
      guard_heard:
        function: logic
        when: PG11.permit.trip or PG18.permit.trip
        signal_only: true
      guard_event:
        function: logic
        when: >-
          J11.guard_dip.start or J11.guard_u0.start or J11.guard_heard.start or J11.phase.start or
          J11.high.start or J11.earth.start or J11.sensitive.start or J11.open
        delay_s: 0.01
        hold_s: 0.1
        signal_only: true
      guard_vt: {function: overvoltage, pickup_percent: 30, delay_s: 0, signal_only: true}
      guard_of_phase:
        function: logic
        when: J11.guard_event.trip and not J11.phase.start
        hold_s: 10
        signal_only: true
      guard_of_earth:
        function: logic
        when: J11.guard_event.trip and not J11.earth.start
        hold_s: 10
        signal_only: true
    timing: {pickup_ms: 20, reset_ms: 20, open_ms: 50, close_ms: 60}
    reclose: {dead_times_s: [0.3, 30], reclaim_s: 60, assumed: [reclaim_s]}
    assumed: [timing]

  PG11:
    kind: recloser
    line: P38-Tehovec
    at: P38
    stages:
      phase: {function: overcurrent, pickup_a: 180, delay_s: 0.7}
      high: {function: overcurrent, pickup_a: 800, delay_s: 0}
      earth: {function: earth_fault, pickup_a: 30, delay_s: 0.2}
      permit_dip: {function: undervoltage, pickup_percent: 76, delay_s: 0, signal_only: true}
      permit_u0: {function: residual_overvoltage, pickup_percent: 20, delay_s: 0, signal_only: true}
      permit_veto:
        function: logic
        when: PG11.earth.start or PG11.high.start or PG11.phase.start
        hold_s: 10
        signal_only: true
      permit:
        function: logic
        when: (PG11.permit_dip.start or PG11.permit_u0.start) and not PG11.permit_veto.start
        delay_s: 0.02
        signal_only: true
    timing: {pickup_ms: 20, reset_ms: 20, open_ms: 35, close_ms: 60,
             assumed: [pickup_ms, reset_ms, close_ms]}
    reclose: {dead_times_s: [0.3, 30], reclaim_s: 60, assumed: [reclaim_s]}

  PG18:
    kind: recloser
    line: P85-P177
    at: P85
    stages:
      phase:
        function: overcurrent
        pickup_a: 200
        delay_s: 0.8
        accelerate:
          when: >-
            PG34.permit.trip and not PG18.guard_of_phase.start and (PG18.guard_dip.start or
            PG18.guard_vt.start)
          delay_s: 0.11
      high: {function: overcurrent, pickup_a: 700, delay_s: 0.1}
      earth:
        function: earth_fault
        pickup_a: 30
        delay_s: 0.2
        accelerate:
          when: >-
            PG34.permit.trip and not PG18.guard_of_earth.start and (PG18.guard_dip.start or
            PG18.guard_vt.start)
          delay_s: 0
      permit_dip: {function: undervoltage, pickup_percent: 76, delay_s: 0, signal_only: true}
      permit_u0: {function: residual_overvoltage, pickup_percent: 20, delay_s: 0, signal_only: true}
      permit_veto:
        function: logic
        when: PG18.earth.start or PG18.high.start or PG18.phase.start
        hold_s: 10
        signal_only: true
      permit:
        function: logic
        when: (PG18.permit_dip.start or PG18.permit_u0.start) and not PG18.permit_veto.start
        delay_s: 0.02
        signal_only: true
      guard_dip: {function: undervoltage, pickup_percent: 85, delay_s: 0, signal_only: true}
      guard_u0: {function: residual_overvoltage, pickup_percent: 10, delay_s: 0, signal_only: true}
      guard_heard:
        function: logic
        when: PG34.permit.trip
        signal_only: true
      guard_event:
        function: logic
        when: >-
          PG18.guard_dip.start or PG18.guard_u0.start or PG18.guard_heard.start or PG18.phase.start
          or PG18.high.start or PG18.earth.start or PG18.open
        delay_s: 0.01
        hold_s: 0.1
        signal_only: true
      guard_vt: {function: overvoltage, pickup_percent: 30, delay_s: 0, signal_only: true}
      guard_of_phase:
        function: logic
        when: PG18.guard_event.trip and not PG18.phase.start
        hold_s: 10
        signal_only: true
      guard_of_earth:
        function: logic
        when: PG18.guard_event.trip and not PG18.earth.start
        hold_s: 10
        signal_only: true
    timing: {pickup_ms: 20, reset_ms: 20, open_ms: 35, close_ms: 60,
             assumed: [pickup_ms, reset_ms, close_ms]}
    reclose: {dead_times_s: [0.3, 30], reclaim_s: 60, assumed: [reclaim_s]}

  PG34:
    kind: recloser
    line: P177-T2
    at: P177
    stages:
      phase: {function: overcurrent, pickup_a: 180, delay_s: 0.7}
      high: {function: overcurrent, pickup_a: 600, delay_s: 0}
      earth: {function: earth_fault, pickup_a: 30, delay_s: 0.1}
      permit_dip: {function: undervoltage, pickup_percent: 78, delay_s: 0, signal_only: true}
      permit_u0: {function: residual_overvoltage, pickup_percent: 20, delay_s: 0, signal_only: true}
      permit_veto:
        function: logic
        when: PG34.earth.start or PG34.high.start or PG34.phase.start
        hold_s: 10
        signal_only: true
      permit:
        function: logic
        when: (PG34.permit_dip.start or PG34.permit_u0.start) and not PG34.permit_veto.start
        delay_s: 0.02
        signal_only: true
    timing: {pickup_ms: 20, reset_ms: 20, open_ms: 35, close_ms: 60,
             assumed: [pickup_ms, reset_ms, close_ms]}
    reclose: {dead_times_s: [0.3, 30], reclaim_s: 60, assumed: [reclaim_s]}

  PG89:
    kind: sectionalizer
    line: P12-SeloCerkev
    at: P12
    counts: 2
    pickup_a: 180
    earth_pickup_a: 25
    timing: {open_ms: 1000}
    assumed: [pickup_a, earth_pickup_a, timing]

  PG55:
    kind: sectionalizer
    line: P221-SrednjiVrh
    at: P221
    counts: 2
    pickup_a: 180
    earth_pickup_a: 25
    timing: {open_ms: 1000}
    assumed: [pickup_a, earth_pickup_a, timing]
