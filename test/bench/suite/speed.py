"""The engine's speed beside the paper's methods, with no server."""

import math
from typing import Sequence

from .driver import Run, Timing
from .report import Chart, Table, number, progress, times

NAMES = {
    'exact': 'surge exact', 'grid': 'surge grid', 'multigrid': 'surge multigrid', 'ccs': 'Cell-cSPOT',
    'bccs': 'B-CCS', 'base': 'Base', 'ag2': 'aG2', 'kccs': 'kCCS', 'naive': 'Naive',
}
UNITS = {'m': 'minute', 'h': 'hour', 'd': 'day'}
TOP_ONE = ['exact', 'grid', 'multigrid', 'ccs', 'bccs', 'base', 'ag2']
NO_LIMIT = 1e6  # seconds

Results = dict[str, dict[str, Timing]]  # by the row's label, then by method


def window_name(window: str) -> str:
    count = window[:-1]
    return f'{count} {UNITS[window[-1]]}{"" if count == "1" else "s"}'


def vary(run: Run, heading: str, cases: dict[str, tuple[Sequence[str], dict[str, object]]]) -> Results:
    """Run each case, giving every method the same objects and the slow ones a limited time."""
    defaults: dict[str, object] = {'objects': run.pick(50000, 200000), 'seconds': run.pick(0.3, 1)}
    results = {}
    for label, (methods, options) in cases.items():
        progress(f'{heading}: {label}')
        results[label] = run.compare(methods, **(defaults | options))
    return results


def methods_of(results: Results) -> list[str]:
    return [method for method in NAMES if any(method in timings for timings in results.values())]


def show(run: Run, name: str, title: str, heading: str, results: Results, note: str = '') -> None:
    methods = methods_of(results)
    shortened = []
    rows = []
    for label, timings in results.items():
        exact = timings['exact']
        row = [label, f'{exact.held:,.0f}', number(exact.us)]
        for timing in map(timings.get, methods[1:]):
            if timing is None:
                row.append('not run')
            elif timing.objects < exact.objects:
                shortened.append(timing.objects)
                row.append(times(timing.ratio) + '†')
            else:
                row.append(times(timing.ratio))
        rows.append(row)
    note = f'Each ratio is that method\'s time over surge exact\'s, on the same objects. {note}'
    if shortened:
        note += f' † Ran out of time, so both are timed on the start alone: as few as {min(shortened):,.0f} objects.'
    header = [heading, 'Rows held', 'surge exact, µs', *(NAMES[method] for method in methods[1:])]
    run.report.show(Table(name, title, header, rows, ' '.join(note.split())))


def draw(run: Run, name: str, title: str, heading: str, results: Results) -> None:
    series = {
        NAMES[method]: [timings[method].ratio if method in timings else math.nan for timings in results.values()]
        for method in methods_of(results)
    }
    run.report.charts.append(Chart(name, title, heading, 'Time over surge exact\'s', list(results), series))


def exact(run: Run) -> None:
    """exact top-1 after every object, against Cell-cSPOT"""
    rows = []
    chart = Chart('speed', 'The exact best region, after every row', 'Window', 'Microseconds for each row', [],
                  {'Cell-cSPOT (the paper)': [], 'surge': []}, bars=True)
    # Every stretch is a week of the stream or more, since the ratio swings from day to day.
    for window, objects, target in (('1h', run.pick(300000, 1000000), 8), ('1d', run.pick(140000, 560000), 50),
                                    ('7d', 140000, 300)):
        label = window_name(window)
        progress(f'Exact: {label}')
        ours, theirs = run.compare(['exact', 'ccs'], window=window, objects=objects, seconds=NO_LIMIT).values()
        rows.append([label, f'{ours.held:,.0f}', f'{objects:,}', number(theirs.us), number(ours.us),
                     times(theirs.ratio)])
        chart.labels = [*chart.labels, f'{label}\n{ours.held:,.0f} rows held']
        for values, timing in zip(chart.series.values(), (theirs, ours)):
            values.append(timing.us)
        run.report.at_least(f'Exact top-1 after every object, {label}: speed over Cell-cSPOT', theirs.ratio, target)
    run.report.charts.append(chart)
    run.report.show(Table('exact', 'Exact top-1 after every object',
                          ['Window', 'Rows held', 'Objects timed', 'Cell-cSPOT, µs', 'surge, µs', 'Speed-up'], rows))


def surprise(run: Run) -> None:
    """the surprise score after every object, over one size and four, against burst"""
    rows = []
    for current, past, tolerance in (('15m', '3h', 2), ('30m', '3h', 4), ('1h', '12h', 2), ('1d', '12d', 2)):
        label = f'{window_name(current)} against {window_name(past)}'
        progress(f'Surprise: {label}')
        burst, one, four = run.compare(['exact', 'surprise', 'sizes'], window=current, past=past, tolerance=tolerance,
                                       own_weights=True, objects=run.pick(140000, 420000), rounds=run.pick(1, 3),
                                       seconds=NO_LIMIT).values()
        run.report.at_most(f'`surprise` after every object, {label}: time over `burst`', one.ratio, 3)
        run.report.at_most(f'Four sizes after every object, {label}: time over one', four.us / one.us, 6)
        rows.append([label, str(tolerance), f'{one.held:,.0f}', number(burst.us), number(one.us), number(four.us),
                     number(one.bytes), number(four.bytes)])
    run.report.show(Table('surprise', 'Exact top-1 after every object, by score',
                          ['Windows', 'Tolerance', 'Rows held', '`burst`, µs', '`surprise`, µs', 'Four sizes, µs',
                           'Bytes a row, one size', 'Four sizes'], rows,
                          f'One size is {run.size:g}°, and the four run from {run.size / 2:g}° to {run.size * 4:g}°.'
                          ' Rows keep their own weights.'))


def window(run: Run) -> None:
    """every top-1 method, by the length of the window"""
    # aG2's graphs take gigabytes at 7 days.
    results = vary(run, 'Window', {
        window_name(length): ([m for m in TOP_ONE if (m, length) != ('ag2', '7d')], {'window': length})
        for length in run.pick(['5m', '1h', '1d'], ['5m', '1h', '6h', '1d', '7d'])
    })
    show(run, 'window', 'Top-1 after every object, by window', 'Window', results)
    draw(run, 'window', 'Top-1 after every object', 'Window', results)


def size(run: Run) -> None:
    """every top-1 method, by the size of the box"""
    results = vary(run, 'Size', {
        f'{run.size * scale:g}°': (TOP_ONE, {'size': f'{run.size * scale:g}'})
        for scale in run.pick([0.5, 3], [0.5, 1, 2, 3])
    })
    show(run, 'size', 'Top-1 after every object, by box size, 1 hour', 'Size', results)


def alpha(run: Run) -> None:
    """speed by alpha"""
    results = vary(run, 'Alpha', {
        str(value): (TOP_ONE[:4], {'alpha': value, 'window': '1d'})
        for value in run.pick([0.1, 0.9], [0.1, 0.3, 0.5, 0.7, 0.9])
    })
    show(run, 'alpha', 'Top-1 after every object, by alpha, 1 day', 'Alpha', results)


def top_k(run: Run) -> None:
    """speed by k, against kCCS and the naive top-k"""
    methods = ['exact', 'grid', 'multigrid', 'kccs', 'naive']
    cases: dict[str, tuple[Sequence[str], dict[str, object]]] = {
        f'{k}, {window_name(length)}': (methods, {'k': k, 'window': length, 'objects': run.pick(20000, 60000)})
        for length, ks in (('1h', [5]), ('1d', run.pick([3, 9], [3, 5, 7, 9]))) for k in ks
    }
    results = vary(run, 'k', cases)
    tied = [timings['kccs'] for timings in results.values()]
    show(run, 'k', 'Top-k after every object', 'k, window', results,
         f'Ties made {sum(t.tied for t in tied):,.0f} of kCCS\'s {sum(t.objects for t in tied):,.0f} answers differ'
         ' from surge\'s after rank 1.')


def pairs(run: Run) -> None:
    """top-5, the grid, and top-10 in batches, each against its own yardstick"""
    rows = []

    def measure(label: str, ours: str, theirs: str, **options: object) -> float:
        progress(label)
        first, second = run.compare([ours, theirs], window='1d', seconds=NO_LIMIT, **options).values()
        rows.append([label, NAMES[theirs], f'{first.objects:,.0f}', number(second.us), number(first.us),
                     times(second.ratio)])
        return second.ratio

    label = 'Exact top-5 after every object, 1 day'
    ratio = measure(label, 'exact', 'kccs', k=5, objects=run.pick(20000, 100000), audits=2)
    run.report.at_least(f'{label}: speed over kCCS', ratio, 20)
    label = '`grid` after every object, 1 day'
    ratio = measure(label, 'grid', 'ccs', objects=run.pick(140000, 280000))
    run.report.at_least(f'{label}: speed over Cell-cSPOT', ratio, 300)
    label = 'Exact top-10 once per 1,000 objects, 1 day'
    ratio = measure(label, 'exact', 'multigrid', k=10, batch=1000, rounds=3)
    run.report.at_most(f'{label}: time over `multigrid`', 1 / ratio, 4)
    run.report.show(Table('pairs', 'Other ways to ask',
                          ['What', 'Against', 'Objects timed', 'Its µs', 'surge, µs', 'Speed-up'], rows, words=2))


def streams(run: Run) -> None:
    """sparse, smooth and piled streams"""
    kinds: dict[str, dict[str, object]] = {
        'Sparse worldwide': {'stream': 'world', 'rounds': 3},
        'Smooth Gaussian': {'stream': 'gaussian'},
        'Heavy piles': {'piles': True},
    }
    results = vary(run, 'Stream', {
        f'{kind}, {window_name(length)}': (TOP_ONE[:4], {**options, 'window': length, 'seconds': run.pick(1, 2)})
        for kind, options in kinds.items() for length in run.pick(['1h', '1d'], ['1h', '1d', '7d'])
    })
    show(run, 'streams', 'Top-1 after every object, on other streams', 'Stream, window', results)
    run.report.at_least('Exact top-1 on the worst of the other streams: speed over Cell-cSPOT',
                        min(timings['ccs'].ratio for timings in results.values()), 1)


def rate(run: Run) -> None:
    """the stream compressed to 2, 10 and 100 million rows a day"""
    rows = []
    chart = Chart('rate', 'Keeping up with a stream, with an answer after every row', 'Million rows a day',
                  'CPU seconds for an hour of the stream', ['2', '10', '100'], {})
    methods = ['exact', 'multigrid', 'grid', 'ccs']
    for millions in chart.labels:
        progress(f'Rate: {millions} million rows a day')
        rows_an_hour = int(millions) * 1e6 / 24
        # Filling Cell-cSPOT's windows at the highest rate takes most of a minute, and gigabytes.
        chosen = methods if run.full or millions != '100' else methods[:-1]
        timings = run.compare(chosen, rate=24 * rows_an_hour, objects=200000, seconds=run.pick(2, 8))
        rows.append([millions, f'{timings["exact"].held:,.0f}'])
        for method in methods:
            seconds = timings[method].us * rows_an_hour / 1e6 if method in timings else math.nan
            chart.series.setdefault(NAMES[method], []).append(seconds)
            rows[-1].append(number(seconds) if method in timings else 'not run')
        rows[-1].append(f'{timings["ccs"].objects:,.0f}' if 'ccs' in timings else '')
    run.report.charts.append(chart)
    run.report.show(Table('rate', 'CPU seconds for an hour of the stream, top-1 after every object, 1 hour',
                          [chart.x_title, 'Rows held', *chart.series, 'Its objects timed'], rows,
                          'Scaled to an hour from 200,000 objects, or from those that Cell-cSPOT had time for.'))


def growth(run: Run) -> None:
    """time and memory for each row, as ten times the rows are held"""
    rows = []
    for label, stream in (('The stream', run.stream), ('Smooth Gaussian', 'gaussian')):
        costs = []
        for held in (250000, 2500000):
            progress(f'Growth: {label.lower()}, {held:,} rows held')
            timing = run.compare(['exact'], stream=stream, days=200, window='1d', rate=held / 2,
                                 objects=run.pick(300000, 1000000))['exact']
            costs.append(timing.us)
            rows.append([label, f'{held:,}', number(timing.us), number(timing.bytes)])
        run.report.at_most(f'Ten times the rows held, 250,000 to 2.5 million, {label.lower()}: time for each row',
                           costs[1] / costs[0], 2)
    run.report.show(Table('growth', 'Exact top-1 after every object, as the rows held grow',
                          ['Rows', 'Held, on average', 'µs for each object', 'Bytes for each row'], rows))


def solve(run: Run) -> None:
    """one exact answer from scratch, by the number of rows"""
    counts = (10000, 100000, 1000000)
    rows = []
    for label, stream in (('The stream', run.stream), ('Smooth Gaussian', 'gaussian'), ('Sparse worldwide', 'world'),
                          ('One line', 'line'), ('One point', 'point')):
        rows.append([label])
        for count in counts:
            progress(f'Solve: {label.lower()}, {count:,} rows')
            timing = run.compare(['solve'], stream=stream, window='1d', rate=count / 2, k=5, objects=3)['solve']
            rows[-1].append(number(1000 * timing.us / timing.held))
    run.report.show(Table('solve', 'One exact top-5 from scratch, nanoseconds for each row',
                          ['Rows', *(f'About {count:,}' for count in counts)], rows))
