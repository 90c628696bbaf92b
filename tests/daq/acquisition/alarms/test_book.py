from daq.acquisition.alarms.book import AlarmBook, Condition

PUMP = Condition("pump", "the pump stands still")


def changes(book, pattern):
    """Feed a condition that holds in the seconds marked x, and return when the alarm was raised and cleared."""
    told = []
    for second, mark in enumerate(pattern):
        book.listeners = [lambda _, raised, second=second: told.append((second, raised))]
        book.update([PUMP] if mark == "x" else [], second, second)
    return told


def test_a_brief_fault_raises_nothing():
    assert changes(AlarmBook(4, 6), "xxx...xxx...") == []


def test_a_flickering_fault_raises_once_and_clears_when_it_has_stayed_away():
    assert changes(AlarmBook(4, 6), "x.x.x...x...x.......") == [(4, True), (18, False)]


def test_a_restart_neither_raises_an_alarm_anew_nor_forgets_its_acknowledgement():
    book = AlarmBook(0, 2)
    changes(book, "x")
    book.acknowledge("Pump")
    restarted = AlarmBook(0, 2, book.saved())
    assert restarted.active["pump"].acknowledged
    assert changes(restarted, ".x...") == [(3, False)]
