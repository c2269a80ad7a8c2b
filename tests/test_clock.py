from feedersim.clock import MESSAGE, NETWORK, STAGE, TIMER, VirtualClock


def test_at_one_instant_priority_decides_and_then_the_order_of_setting():
    clock, order = VirtualClock(), []
    for name, priority in [
        ("t1", TIMER),
        ("m", MESSAGE),
        ("t2", TIMER),
        ("n", NETWORK),
        ("s", STAGE),
    ]:
        clock.after(5, priority, lambda name=name: order.append(name))
    clock.run(10)
    assert order == ["n", "s", "m", "t1", "t2"]


def test_a_cancelled_timer_neither_fires_nor_keeps_the_run_going():
    clock, fired = VirtualClock(), []
    timer = clock.after(9, TIMER, lambda: fired.append("cancelled"))
    clock.after(7, TIMER, lambda: fired.append("routine"), routine=True)
    clock.after(3, TIMER, lambda: fired.append("kept"))
    clock.cancel(timer)
    clock.cancel(timer)
    assert clock.run(100)
    assert (fired, clock.now_us) == (["kept"], 3)


def test_a_run_that_never_settles_stops_at_its_limit():
    clock = VirtualClock()

    def beat():
        clock.after(10, TIMER, beat, routine=True)

    beat()
    assert not clock.run(95, settled=lambda: False)
    assert clock.now_us == 95
