"""A check, with no timing, that every method gives the scores that the others do."""

from .driver import Run
from .report import BenchError
from .speed import NO_LIMIT, TOP_ONE

# Equal weights make ties, and few distinct coordinates put rows on the edges of boxes.
CASES: list[dict[str, object]] = [
    {'stream': 'city', 'window': '20m'},
    {'stream': 'city', 'window': '20m', 'own_weights': True, 'alpha': 0.9, 'size': '0.002x0.004'},
    {'stream': 'gaussian', 'window': '10m', 'piles': True, 'alpha': 0},
    {'stream': 'world', 'window': '5m', 'size': 20, 'each_event': True},
    {'stream': 'line', 'window': '10s', 'alpha': 0.99},
]


def check_scores(run: Run) -> None:
    passed = failed = 0
    for case in CASES:
        for k, methods in ((1, TOP_ONE), (4, ['exact', 'solve', 'kccs', 'naive']),
                           (1, ['surprise', 'surprise-solve']), (2, ['sizes', 'sizes-solve'])):
            title = f'top-{k} of {", ".join(methods)} on {" ".join(f"{n}={v}" for n, v in case.items())}'
            try:
                run.compare(methods, k=k, days=1, objects=1000, audits=20, seconds=NO_LIMIT, **case)
                passed += 1
                print(f'ok - {title}', flush=True)
            except BenchError as error:
                failed += 1
                print(f'not ok - {title}\n# {error}', flush=True)
    print(f'{passed} passed, {failed} failed')
    if failed:
        raise BenchError('the methods disagree')
