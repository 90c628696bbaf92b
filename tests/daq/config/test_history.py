from daq.config.history import History, Origin, Period


def period(name, origin, start, end, recorded):
    return Period(recorded, origin, start, end, name, "", "1")


def names(history, *times):
    return [history.period_at(time).trailer_text for time in times]


RUNS = [period("last week", Origin.RUN, 100, 200, 100), period("today", Origin.RUN, 300, 400, 300)]


def test_each_time_has_the_configuration_of_its_own_run_or_the_one_before():
    assert names(History(RUNS), 0, 150, 250, 350, 999) == ["last week"] * 3 + ["today"] * 2


def test_an_import_holds_only_where_no_run_does():
    history = History([*RUNS, period("import", Origin.IMPORT, 50, 280, 500)])
    assert names(history, 60, 150, 250) == ["import", "last week", "import"]


def test_reprocessing_overrules_a_run_for_its_period_alone():
    history = History([*RUNS, period("fixed", Origin.REPROCESS, 120, 220, 500)])
    spans = [(start, end, found.trailer_text) for start, end, found in history.spans(0, 500)]
    assert spans == [(0, 120, "last week"), (120, 220, "fixed"), (220, 300, "last week"), (300, 500, "today")]
