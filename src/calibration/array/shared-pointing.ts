import { DEGREE, TURN } from '../../linalg/angles.js';
import { angles, type ComplexVector, fromPolar, over, times } from '../../linalg/complex.js';
import { added, multiple, multiplied, subtracted } from '../../linalg/entrywise.js';
import { range, sum } from '../../linalg/statistics.js';
import { frequencyOf } from '../../models/spec.js';
import { MODEL_VARIANCE } from '../../recovery/delays/delay.js';
import { THRESHOLDS } from '../checks/thresholds.js';
import { trustedOf } from '../fusion/health.js';
import { bestRamp, nearestRamp } from '../gauge/ramp-search.js';
import type { PointingReport } from '../pointing/pointing.js';
import { type Aim, aimed, UNKNOWN_SHIFT } from '../pointing/publish.js';
import { REACH, ShiftSpace } from '../pointing/space.js';
import type { BandEstimate, BandSetup, SensorResponse } from '../types.js';
import { SEARCH_BUDGET } from './band-phases.js';
import { hasCurves, responseGains } from './response-curve.js';
import type { Alignment, BandGauge } from './types.js';

/** Bands this close, as a share of their frequency, have nearly the same phases whatever the hardware. */
const TWINS = 0.1;
/** A band leaves the ramp that it shares for a bar that is this many times smaller. */
const CLEARLY = 2;

interface Member {
  readonly band: number;
  readonly space: ShiftSpace;
  readonly estimate: BandEstimate;
  /** What it knows alone, from the gauge that it was aligned in. */
  readonly own: Aim;
  /** If it follows the responses: the bar of the part of its ramp that they may not hold. */
  readonly tie?: number;
}

/** What the bands know of the ramp, pooled. A tilt in the delays shifts the sources alike in every band. */
export class SharedPointing {
  private readonly spaces: readonly (ShiftSpace | undefined)[];
  private readonly frequencies: readonly number[];

  constructor(private readonly setups: readonly BandSetup[]) {
    this.spaces = setups.map(({ model }) => ShiftSpace.of(model));
    this.frequencies = setups.map(({ model }) => frequencyOf(model));
  }

  /** `shift` is the one that the responses were last given, along x, y and z. It changes only if it `mayMove`. */
  point(
    aligned: Alignment,
    gauges: readonly (BandGauge | null)[],
    reports: readonly (PointingReport | undefined)[],
    shift: readonly number[] | undefined,
    mayMove: boolean,
  ): Alignment & { shift?: readonly number[] } {
    const { responses } = aligned;
    const members = range(reports.length)
      .sort((a, b) => this.frequencies[a] - this.frequencies[b])
      .flatMap((band) => this.memberOf(band, aligned, gauges[band], reports[band]) ?? []);
    const tied = members.filter(({ tie }) => tie !== undefined);
    const standing = tied.length > 0 && shift ? shift : [0, 0, 0];
    const shared = mayMove && this.setups[0].model.type === 'far-field' ? this.revised(tied, standing) : standing;
    const sigmaOf = ({ space, own }: Member): number =>
      Math.hypot(own.sigma, space.distance(own.shift, space.fromWorld(shared)));
    const sharedSigma = Math.min(...tied.map((member) => Math.hypot(sigmaOf(member), member.tie ?? 0)));

    const aims = new Map(
      members.map((member): [Member, Aim] => {
        const { space, own, tie } = member;
        const alone = own.sigma < UNKNOWN_SHIFT / 2 && this.setups[0].model.type === 'far-field';
        if (tie === undefined) return [member, alone ? own : unmoved(member)];
        const sigma = Math.min(sigmaOf(member), Math.hypot(sharedSigma, tie));
        const leaves =
          alone && !hasCurves(responses) && CLEARLY * own.sigma < sigma && tie > THRESHOLDS.anchoredDegrees * DEGREE;
        return [member, leaves ? own : { shift: space.fromWorld(shared), sigma }];
      }),
    );
    const [leader] = [...aims].sort(([, a], [, b]) => a.sigma - b.sigma);
    const bands = aligned.bands.map((estimate, band) => {
      const space = this.spaces[band];
      const [member, aim] = [...aims].find(([one]) => one.band === band) ?? [];
      if (!space) return estimate;
      if (!member || !aim) return aimed(estimate, space, { shift: space.origin, sigma: UNKNOWN_SHIFT }, 0);
      const twin = hasCurves(responses) ? undefined : this.twinAim(member, aim, ...leader);
      return aimed(estimate, space, twin && CLEARLY * twin.sigma < aim.sigma ? twin : aim, reports[band]?.moves ?? 0);
    });
    return shared.some(Boolean)
      ? { bands, responses: this.tilted(responses, tied[tied.length - 1], shared), shift: shared }
      : { bands, responses };
  }

  private memberOf(
    band: number,
    { bands, responses }: Alignment,
    gauge: BandGauge | null | undefined,
    report?: PointingReport,
  ): Member | undefined {
    const [space, estimate] = [this.spaces[band], bands[band]];
    if (!space || !report || estimate.state === 'acquiring') return undefined;
    const moved = gauge?.phase.length ? space.shiftIn(Float64Array.from(gauge.phase)) : space.origin;
    const own = { shift: subtracted(space.fromWorld(report.shift), moved), sigma: report.sigma };
    if (!gauge?.joined || responses.length === 0) return { band, space, estimate, own };
    const { variance } = likeness(
      space,
      estimate,
      responseGains(responses, this.frequencies[band]),
      trustedOf(estimate.health),
    );
    return { band, space, estimate, own, tie: space.spreadOf(variance) };
  }

  /** From the lowest band up, so that a band with aliases takes the one that is nearest. */
  private revised(tied: readonly Member[], standing: readonly number[]): readonly number[] {
    let best: Aim = { shift: Float64Array.from(standing), sigma: THRESHOLDS.usableDegrees * DEGREE };
    for (const { space, own, tie = 0 } of tied) {
      const sigma = Math.hypot(own.sigma, tie);
      const step = space.inWorld(space.between(space.fromWorld(best.shift), own.shift));
      if (sigma < best.sigma) best = { shift: added(best.shift, step), sigma };
    }
    return Math.hypot(...subtracted(best.shift, Float64Array.from(standing))) > best.sigma ? [...best.shift] : standing;
  }

  /** The ramp that gives a band the phases of the leader, if that is close by in frequency and like it. */
  private twinAim(member: Member, aim: Aim, leader: Member, lead: Aim): Aim | undefined {
    const { space, estimate, band } = member;
    const apart = Math.abs(this.frequencies[band] / this.frequencies[leader.band] - 1);
    if (member === leader || apart > TWINS || CLEARLY * lead.sigma > aim.sigma) return undefined;
    const target = times(leader.estimate.gains, fromPolar(leader.space.phases(lead.shift)));
    const trusted = multiplied(trustedOf(estimate.health), trustedOf(leader.estimate.health));
    const { shift, variance } = likeness(space, estimate, target, trusted, 2 * REACH);
    if (variance > (THRESHOLDS.usableDegrees * DEGREE) ** 2) return undefined;
    return { shift, sigma: Math.hypot(lead.sigma, space.spreadOf(variance)) };
  }

  private tilted(
    responses: readonly SensorResponse[],
    { space, band }: Member,
    shift: readonly number[],
  ): SensorResponse[] {
    const early = multiple(space.phases(space.fromWorld(shift)), 1 / (TURN * this.frequencies[band]));
    return responses.map((response, i) => ({ ...response, delaySeconds: response.delaySeconds - early[i] }));
  }
}

function unmoved({ space, own }: Member): Aim {
  return { shift: space.origin, sigma: Math.hypot(own.sigma, space.distance(own.shift, space.origin)) };
}

/** The shift that takes a band's gains to the target, and the variance of the phases that it leaves. */
function likeness(
  { gauge }: ShiftSpace,
  { gains }: BandEstimate,
  target: ComplexVector,
  trusted: Float64Array,
  radius = 0,
): { shift: Float64Array; variance: number } {
  const phasors = fromPolar(angles(over(target, gains)), trusted);
  const { coefficients, coherence } = radius
    ? bestRamp(gauge, phasors, radius, SEARCH_BUDGET)
    : nearestRamp(gauge, phasors);
  const freedom = sum(trusted) - gauge.basis.length;
  // Two readings' worth of the usual misfit, as a small array shows little of its own.
  const misfit = -2 * Math.log(Math.min(1, coherence) || 1e-9) * sum(trusted);
  return { shift: coefficients, variance: (misfit + 2 * MODEL_VARIANCE) / (Math.max(0, freedom) + 2) };
}
