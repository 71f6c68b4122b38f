"""How many planted events each score finds, for an equal share of flags.  ../detection.c does the work."""

import subprocess
from dataclasses import dataclass, replace
from typing import NamedTuple, Sequence

from .driver import CHECKOUT, OUTPUT, UBER, Run
from .report import BenchError, Table, progress

CALLS = UBER.with_name('calls911_montco_2016.csv.gz')

# The settings below were chosen on the seeds from 1, so those must not be the ones reported.
FIRST_SEED = 1001
EVENTS = 1000
TOLERANCES = (1, 1.5, 2, 4, 8, 12, 20)
HOUR, DAY = 60, 1440


def duration(minutes: float) -> str:
    if minutes > DAY:
        return f'{minutes / DAY:g} days'
    return f'{minutes / HOUR:.2g} h' if minutes >= HOUR else f'{minutes:.0f} min'


@dataclass(frozen=True)
class Detector:
    score: str
    size: str
    window: int  # minutes
    past: int
    number: float  # alpha, or the tolerance

    def argument(self) -> str:
        return f'{self.score},{self.size},{self.window},{self.past},{self.window},{self.number}'

    def settings(self) -> str:
        number = 'alpha' if self.score == 'burst' else 'tolerance'
        return f'{self.size}, {duration(self.window)} against {duration(self.past)}, {number} {self.number:g}'


class Case(NamedTuple):
    label: str
    stream: str
    protocol: str
    detectors: Sequence[Detector]  # the last is the one that has targets
    satscan: float | None  # the share that it found, under the same protocol


class Outcome(NamedTuple):
    threshold: float
    events: float
    found: float
    busy_events: float
    busy_found: float
    delay: float  # minutes

    def share(self) -> float:
        return self.found / self.events

    def shares(self) -> list[str]:
        """Of all events, of those centred on a row, and of those placed anywhere."""
        quiet = (self.found - self.busy_found) / (self.events - self.busy_events)
        return [f'{share:.0%}' for share in (self.share(), self.busy_found / self.busy_events, quiet)]


RIDE_DETECTORS = (Detector('burst', '500 m', 30, HOUR, 0.99),
                  Detector('surprise', '1 km', 30, 12 * HOUR, 12),
                  Detector('surprise', '250 m to 2 km', 30, 12 * HOUR, 12))
CALL_DETECTORS = (Detector('burst', '2 km', DAY, 28 * DAY, 0.99),
                  Detector('surprise', '2 km', DAY, 28 * DAY, 1.5),
                  Detector('surprise', '500 m to 4 km', DAY, 28 * DAY, 1.5))


def choose_cases() -> list[Case]:
    cases = [case for case, path in ((Case('Uber pickups', str(UBER), 'rides', RIDE_DETECTORS, 0.31), UBER),
                                     (Case('Emergency calls', str(CALLS), 'calls', CALL_DETECTORS, 0.42), CALLS))
             if path.exists()]
    if not cases:
        print('There are no real streams in ../shared/data, so events are planted in a generated city.\n')
    return cases or [Case('Generated city', 'city', 'rides', RIDE_DETECTORS, None)]


def measure(case: Case, detectors: Sequence[Detector]) -> dict[Detector, Outcome]:
    command = [str(OUTPUT / 'detection'), case.stream, case.protocol, str(FIRST_SEED), str(EVENTS)]
    progress(f'Detection: {case.label}, {len(detectors)} detectors')
    done = subprocess.run(command + [detector.argument() for detector in detectors], stdout=subprocess.PIPE, text=True)
    if done.returncode != 0:
        raise BenchError('this failed: ' + ' '.join(done.args))
    return {detector: Outcome(*map(float, line.split())) for detector, line in zip(detectors, done.stdout.splitlines())}


def detection(run: Run) -> None:
    """planted events that each score finds, for an equal share of flags"""
    subprocess.run([CHECKOUT / 'tools' / 'build', '--file=../../test/bench/compare.mk',
                    '--file=../../test/bench/detection.mk', '../bench/detection'],
                   stdout=subprocess.DEVNULL, check=True)
    rows = []
    by_tolerance = []
    for case in choose_cases():
        variants = [replace(case.detectors[-1], number=tolerance) for tolerance in run.pick((), TOLERANCES)]
        outcomes = measure(case, list(dict.fromkeys([*case.detectors, *variants])))
        for detector in case.detectors:
            outcome = outcomes[detector]
            rows.append([case.label, f'`{detector.score}`', detector.settings(), f'{outcome.events:,.0f}',
                         outcome.shares()[0], duration(outcome.delay)])
        by_tolerance += [[case.label, f'{variant.number:g}', *outcomes[variant].shares(),
                          f'{outcomes[variant].threshold:.1f}'] for variant in variants]
        if case.satscan is not None:
            run.report.at_least(f'Planted events that `surprise` finds: {case.label}',
                                100 * outcomes[case.detectors[-1]].share(), max(38, 100 * case.satscan), '%')
    run.report.show(Table('detection', 'Planted events found, for an equal share of flags',
                          ['Stream', 'Score', 'Settings', 'Events', 'Found', 'Median delay'], rows, words=3))
    if by_tolerance:
        run.report.show(Table('tolerance', 'Planted events found over four sizes, by tolerance',
                              ['Stream', 'Tolerance', 'Found', 'Centred on a row', 'Placed anywhere', 'Threshold'],
                              by_tolerance))
