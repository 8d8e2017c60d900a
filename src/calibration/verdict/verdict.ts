// The only place that grants a state. docs/method.md lists its checks in the same order.

import { DECIBELS_PER_NEPER, DEGREE } from '../../linalg/angles.js';
import { type ComplexVector, copyVector, onesVector } from '../../linalg/complex.js';
import { atLeast, squares } from '../../linalg/entrywise.js';
import { dot } from '../../linalg/real.js';
import { sum } from '../../linalg/statistics.js';
import { type Check, CheckLog, lastFailed } from '../checks/check.js';
import { type Failure, spoilsOthers, tellingOf } from '../checks/failure.js';
import { THRESHOLDS, USABLE_DECIBELS } from '../checks/thresholds.js';
import { SUSPECT_VARIANCE } from '../fusion/belief.js';
import { UNKNOWN_VARIANCE } from '../fusion/gain-filter.js';
import { trustedOf } from '../fusion/health.js';
import type { TrackReport } from '../fusion/track.js';
import type { PointingReport } from '../pointing/pointing.js';
import type { BandEstimate, BandSetup } from '../types.js';
import { FROZEN, reasonFor } from './reasons.js';

/** What a band's best evidence says. Plain data, so that it can come from a worker. */
export interface BandReport extends TrackReport, Pick<BandEstimate, 'lastSequence' | 'frozen'> {
  /** What its other evidence has found that would spoil gains, unless their bars allow for it. */
  readonly aside?: Failure;
  /** Absent for a matrix model. */
  readonly pointing?: PointingReport;
}

const SILENCE = tellingOf({ cause: 'no-signal' });

/** A check that a band has failed. */
interface Objection {
  readonly reason: string;
  readonly checks: readonly Check[];
  /** Its gains were never right, so they are not even held. */
  readonly withdraws?: boolean;
  /** Other bands speak against gains that its own data may not. */
  readonly isShared?: boolean;
}

/** A finding of one band that speaks against them all. */
interface Finding {
  readonly failure: Failure;
  readonly band: number;
  /** The band has no gains, so the cause may have been there from the start. */
  readonly withdraws: boolean;
}

/** Judges all the bands of an array together, as they share one geometry, one wiring and one scene. */
export class Verdict {
  /** The bands whose gains consumers have been told to use. */
  private readonly granted: boolean[];
  private readonly findings: (Finding | undefined)[] = [];

  /** `resumed` marks the bands that start from stored gains. */
  constructor(
    private readonly setups: readonly BandSetup[],
    resumed: readonly boolean[],
  ) {
    this.granted = [...resumed];
  }

  judge(reports: readonly BandReport[]): BandEstimate[] {
    const own = reports.map((report) => report.setback ?? uselessBars(report));
    for (const [band, failure] of own.entries()) this.note(band, failure, reports[band]);
    const shared = this.leadingFinding();
    const outvote = this.outvote(reports);
    return reports.map((report, band) => {
      const failure = own[band];
      const objection = report.frozen
        ? { reason: FROZEN, checks: [] }
        : ((shared && this.objectionFrom(shared, report, band)) ??
          (report.hasGains && !contradictsModel(failure) ? outvote : undefined) ??
          (failure && { reason: this.reasonFor(failure, band), checks: failure.checks }));
      this.granted[band] = report.hasGains && !objection?.withdraws && (!objection || this.granted[band]);
      return this.estimateOf(report, band, objection);
    });
  }

  /** A finding stands through silence, until its band hears something else or is reset. */
  private note(band: number, failure: Failure | undefined, { hasGains, evidence }: BandReport): void {
    if (failure && spoilsOthers(failure))
      this.findings[band] = { failure, band, withdraws: !hasGains || !this.granted[band] };
    else if (!failure || !evidence || tellingOf(failure) > SILENCE) this.findings[band] = undefined;
  }

  /** Of the commonest cause, the highest band's, which sees the most detail. */
  private leadingFinding(): Finding | undefined {
    const found = this.findings.flatMap((finding) => finding ?? []).reverse();
    const votes = ({ failure }: Finding): number =>
      found.filter((other) => other.failure.cause === failure.cause).length;
    return found.sort((a, b) => votes(b) - votes(a))[0];
  }

  private objectionFrom(
    { failure, band: finder, withdraws }: Finding,
    report: BandReport,
    band: number,
  ): Objection | undefined {
    // A large array can do without two swapped channels.
    const isSpared = failure.cause === 'swapped' && failure.channels.every((i) => report.health[i] !== 'ok');
    if (isSpared && band !== finder) return undefined;
    return { reason: this.reasonFor(failure, finder), checks: failure.checks, withdraws, isShared: band !== finder };
  }

  /** Where more bands find that the signals do not fit the model than have gains, those are more likely luck. */
  private outvote(reports: readonly BandReport[]): Objection | undefined {
    const against = reports.filter(({ setback }) => contradictsModel(setback));
    const withGains = reports.filter(({ hasGains }) => hasGains);
    const log = new CheckLog();
    const { setback } = against[0] ?? {};
    const agreeing = withGains.filter((report) => !against.includes(report)).length;
    if (!setback || log.atLeast('bands that agree', agreeing, against.length)) return undefined;
    return {
      reason: `${against.length} of ${reports.length} bands say that ${this.reasonFor(setback, reports.indexOf(against[0]))}`,
      checks: log.checks,
      isShared: true,
      withdraws: against.filter(({ hasGains }) => !hasGains).length > withGains.length,
    };
  }

  private reasonFor(failure: Failure, band: number): string {
    return reasonFor(failure, this.setups[band].model);
  }

  private estimateOf(
    { hasGains, setback, aside: _, pointing: __, ...report }: BandReport,
    band: number,
    objection?: Objection,
  ): BandEstimate {
    const failedCheck = objection && lastFailed(objection.checks);
    const estimate: BandEstimate = {
      ...report,
      state: !this.granted[band] ? 'acquiring' : objection ? 'holding' : 'locked',
      reason: objection?.reason ?? '',
      ...(failedCheck && { failedCheck }),
      ...(contradictsModel(setback) && { contradictsModel: true }),
    };
    if (!hasGains) return estimate;
    if (!this.granted[band]) return withoutGains(estimate, this.setups[band].nominal);
    return objection?.isShared ? withLeastVariance(estimate, SUSPECT_VARIANCE) : estimate;
  }
}

/** Whether signals were heard that the model does not fit. */
function contradictsModel(failure?: Failure): boolean {
  return failure !== undefined && ['misfit', 'swapped', 'shifted', 'near'].includes(failure.cause);
}

/** On the root mean squares of the bars that would be published, over the sensors that are ok. */
function uselessBars({ health, phaseSigmaDeg, amplitudeSigmaDb, aside }: BandReport): Failure | undefined {
  const trusted = trustedOf(health);
  const rms = (bars: Float64Array): number => Math.sqrt(dot(squares(bars), trusted) / sum(trusted));
  const log = new CheckLog();
  const isUsable =
    log.below('phase bars', rms(phaseSigmaDeg), THRESHOLDS.usableDegrees) &&
    log.below('level bars', rms(amplitudeSigmaDb), USABLE_DECIBELS);
  return isUsable ? undefined : (aside ?? { cause: 'rough', checks: log.checks });
}

function withoutGains({ matchesNominal: _, ...estimate }: BandEstimate, nominal?: ComplexVector): BandEstimate {
  const gains = nominal ? copyVector(nominal) : onesVector(estimate.health.length);
  return withLeastVariance({ ...estimate, anchored: false, gains }, UNKNOWN_VARIANCE);
}

function withLeastVariance(estimate: BandEstimate, variance: number): BandEstimate {
  return {
    ...estimate,
    amplitudeSigmaDb: atLeast(estimate.amplitudeSigmaDb, Math.sqrt(variance) * DECIBELS_PER_NEPER),
    phaseSigmaDeg: atLeast(estimate.phaseSigmaDeg, Math.sqrt(variance) / DEGREE),
  };
}
