import { zeros } from '../../linalg/allocation.js';
import { DECIBELS_PER_NEPER, DEGREE } from '../../linalg/angles.js';
import { type ComplexVector, over, zeroVector } from '../../linalg/complex.js';
import { added, atLeast, multiple, multiplied, shifted } from '../../linalg/entrywise.js';
import { clamp, deviation, mean, median } from '../../linalg/statistics.js';
import type { Model } from '../../models/model.js';
import type { BatchPursuit } from '../../recovery/batch/pursuit.js';
import type { CheckLog } from '../checks/check.js';
import type { Diagnosis, Notice } from '../checks/failure.js';
import { THRESHOLDS, USABLE_DECIBELS } from '../checks/thresholds.js';
import type { GainBelief, Revision, Variances } from '../fusion/belief.js';
import { type Expectation, trustedOf } from '../fusion/health.js';
import type { Measurement } from '../fusion/measurement.js';
import { gaugeOf } from '../gauge/gauge.js';
import type { BandMemory } from '../types.js';
import { Ledger } from './ledger.js';
import { findRange, type RangeFinding } from './range.js';
import { type Heard, reconcile } from './reconcile.js';
import { Roughness } from './roughness.js';
import { scatterOf } from './scatter.js';
import { type SmoothError, smoothError } from './smooth.js';
import type { Cell, SceneView } from './view.js';
import { SMOOTHNESS } from './wavefronts.js';

/** What a belief from before the ledger counts for at most: this many directions. */
const INHERITED_DIRECTIONS = 16;
/** Beforehand, that a scene has errors of direction; that it has some which only its echoes show; and that it is near. */
const CHANCE = { misfit: 0.5, echoes: 0.1, bending: 0.2 };
const MOST_SHARE = 0.15;
/** Cells in a first look at the range. */
const FIRST_CELLS = 256;
/** The part of a smooth error that all directions share may have this many times the variance that their scatter suggests. */
const SHARED_OVER_SEEN = 6;
/** The wait between the batches that are examined doubles up to this. */
const LONGEST_WAIT = { open: 16, settled: 64 };

/** What a fit must allow for. */
export interface ErrorLevel {
  /** v, the variance of the relative errors that belong to each direction. */
  readonly variance: number;
  /** An atom that takes less than this share of a snapshot would only be fitting those. A larger one is an echo. */
  readonly share: number;
}

export function errorLevel(variance: number): ErrorLevel {
  return { variance, share: Math.min(MOST_SHARE, variance / 2) };
}

/** What a band's kinds of evidence tell one another of the sources' range. */
export interface Nearness {
  /** The latest that was tested under a lock. It serves a kind that cannot test it. */
  tested?: RangeFinding;
  /** Near sources have been found, and no lock has since shown otherwise. */
  suspected?: boolean;
  /** What faint fits have found, which they keep to themselves. */
  faint?: Nearness;
}

export interface SceneSetting {
  readonly model: Model;
  readonly nominal: ComplexVector;
  /** It must cover the wide sky. */
  pursuit(): BatchPursuit;
  /** Whether its cells are good enough to be averaged in place of its own gains. */
  readonly averages: boolean;
  readonly nearness: Nearness;
}

/** Called once the belief has taken the batch. */
export type Settlement = (belief: Expectation) => Revision;

/**
 * The errors that more of the same data would not remove: those that differ with direction, a near wavefront, and any
 * other smooth pattern that the scene could have put into the gains. Every kind of evidence that fits sources has one.
 */
export class SceneErrors {
  private readonly misfit: Roughness;
  private readonly echoes = new Roughness(CHANCE.echoes);
  private readonly bending = new Roughness(CHANCE.bending);
  private ledger: Ledger | undefined;
  /** Whether the gains are the mean over the ledger's directions, as those err by more than a batch's noise. */
  isAveraging: boolean;
  private range: RangeFinding | undefined;
  private smooth: { amplitude: SmoothError; phase: SmoothError } | undefined;
  private nearness: Nearness;
  private concentration = 1;
  /** About how many directions the belief had rested on, before the latest batch. */
  private directions: number;
  private inflation: Float64Array | undefined;
  private batches = 0;
  private due = 0;

  constructor(
    private readonly setting: SceneSetting,
    private readonly memory?: Partial<BandMemory>,
  ) {
    const { directionVariance: estimate, directionSigma: sigma = 0, ledger } = memory ?? {};
    this.misfit = new Roughness(CHANCE.misfit, estimate === undefined ? undefined : { estimate, sigma });
    // Stored gains do not say how many they rest on.
    this.directions = memory?.phase ? INHERITED_DIRECTIONS : 1;
    [this.isAveraging, this.nearness] = [ledger !== undefined, setting.nearness];
  }

  get level(): ErrorLevel {
    const scatter = this.isAveraging ? (this.ledger ?? this.memory?.ledger)?.variance : 0;
    return errorLevel(Math.max(this.misfit.likely, this.echoes.likely, scatter ?? 0));
  }

  /** The v that bars allow for. */
  get allowance(): number {
    return Math.max(this.level.variance, this.misfit.expected);
  }

  /** Learns v from a fit. Where it could not matter beside the noise, that is done less and less often. */
  observe(view: SceneView): void {
    const { nearness } = this.setting;
    if (view.isFaint) nearness.faint ??= {};
    this.nearness = (view.isFaint && nearness.faint) || nearness;
    const matters = this.allowance * this.concentration > view.noise / 4;
    if (this.batches++ < this.due && !matters) return;
    this.due = this.batches + Math.min(LONGEST_WAIT.settled, this.batches - 1);
    const { misfit, echoes, bending } = view.roughness(!this.isAveraging && matters);
    if (misfit) this.misfit.add(misfit);
    if (echoes) this.echoes.add(echoes);
    if (bending) this.bending.add(bending);
    this.directions = clamp(1 / this.concentration, this.directions, INHERITED_DIRECTIONS);
    this.concentration = view.concentration();
    this.isAveraging ||= this.setting.averages && this.level.variance * this.concentration > view.noise;
  }

  /** The first look, at gains that a search has found. */
  examine(view: SceneView, found: Expectation): void {
    if (this.setting.model.gaugeIsExact) this.judgeRange(view.cells(FIRST_CELLS), found);
    this.judgeSmoothness(found, this.level.variance * this.concentration);
  }

  /** Why the gains must not be used, if the scene has spoilt them. Below `sureness` near sources are not named. */
  objection(log: CheckLog, sureness: number = THRESHOLDS.nearSources): Diagnosis | undefined {
    const { range, smooth } = this;
    if (range && !log.below('near sources', range.spoiling, sureness)) {
      this.nearness.suspected = true;
      return nearFinding(range);
    }
    // So deep a shadow has finer patterns too, which cannot be told from gains.
    const shadow = smooth && smooth.amplitude.nats > THRESHOLDS.lead ? deviation(smooth.amplitude.mean) : 0;
    return log.below('smooth levels', DECIBELS_PER_NEPER * shadow, USABLE_DECIBELS) ? undefined : { cause: 'shadow' };
  }

  /** Near sources that the bars allow for. */
  notices(): Notice[] {
    return this.range && this.range.probability > THRESHOLDS.surelyNear ? [nearFinding(this.range)] : [];
  }

  /** For a first lock: the measurement is the belief, and every direction is new. */
  begin(view: SceneView): Settlement {
    const ledger = this.open();
    const heard = ledger ? view.cells(ledger.capacity) : [];
    return (belief) => this.settle(view, { heard, against: view.gains, matches: [] }, belief);
  }

  /** Takes the directions' own errors out of a batch's measurement, and widens it for those that are new. */
  correct(
    view: SceneView,
    measured: Measurement,
    belief: GainBelief,
  ): { measurement: Measurement; settle: Settlement } {
    const ledger = this.open(belief);
    const batch = { heard: ledger ? view.cells(ledger.capacity) : [], against: view.gains, matches: [] };
    const reconciled =
      ledger && batch.heard.length > 0
        ? reconcile(gaugeOf(this.setting.model), ledger.cells, batch, belief, this.level.variance)
        : undefined;
    const settle: Settlement = (fused) => this.settle(view, reconciled ?? batch, fused);
    if (!reconciled || !this.isAveraging) return { measurement: measured, settle };
    const measurement = {
      ...measured,
      gains: reconciled.gains,
      amplitudeVariance: shifted(measured.amplitudeVariance, reconciled.variance),
      phaseVariance: shifted(measured.phaseVariance, reconciled.variance),
    };
    return { measurement, settle };
  }

  relocate(pursuit: BatchPursuit, factors: ComplexVector): void {
    this.open()?.relocate(pursuit, factors);
  }

  /** Forgets the directions that lie well beyond the horizon of this zenith, as they were false aliases. */
  confine(zenith: Float64Array): void {
    const ledger = this.open();
    const isReal = ({ parameters }: Cell): boolean =>
      Math.hypot(...zenith.map((value, k) => value - parameters[k])) < 1.5;
    if (ledger) ledger.cells = ledger.cells.filter(isReal);
  }

  stored(): Partial<BandMemory> {
    const ledger = this.isAveraging ? (this.ledger?.memory() ?? this.memory?.ledger) : undefined;
    const { estimate, sigma } = (this.echoes.likely > this.misfit.likely ? this.echoes : this.misfit).stored ?? {};
    return { directionVariance: estimate, directionSigma: sigma, ...(ledger && { ledger }) };
  }

  /** The ledger, while there is a use for one. */
  private open(belief?: GainBelief): Ledger | undefined {
    const { setting, memory } = this;
    const gauge = gaugeOf(setting.model);
    if (!this.isAveraging && !this.range?.isOpen) this.ledger = undefined;
    else if (memory?.ledger) this.ledger ??= Ledger.restore(gauge, setting.pursuit().atom, memory.ledger);
    else {
      if (!this.ledger && this.isAveraging) belief?.loosen(this.level.variance / this.directions / 2);
      const known = belief ? 1 / (2 * median(belief.phaseVariance)) : 0;
      this.ledger ??= new Ledger(gauge, Math.min(known, this.directions / this.level.variance), this.directions);
    }
    return this.ledger;
  }

  private settle(view: SceneView, batch: Heard, belief: Expectation): Revision {
    const { ledger, batches, nearness } = this;
    const { sensors, spherical } = this.setting.model;
    const least = Math.max(this.misfit.likely, this.echoes.likely);
    ledger?.record(batch, belief, least);
    const isListed = ledger && ledger.cells.length > 0 && belief.health.includes('ok');
    const each = zeros(sensors).fill((this.allowance * this.concentration) / 2);
    const { factors, systematic }: Revision =
      isListed && this.isAveraging
        ? ledger.recentre(belief.health, least)
        : { systematic: { amplitude: each, phase: each } };
    if (batches > 1 && batches % Math.min(LONGEST_WAIT.open, 2 ** Math.floor(Math.log2(batches / 4))) < 1) {
      if (this.range && (ledger || this.bending.stored)) this.judgeRange(ledger?.cells ?? [], belief);
      this.judgeSmoothness(
        belief,
        factors ? mean(systematic.amplitude) + mean(systematic.phase) : least * this.concentration,
      );
    }
    if (this.range?.isTested)
      [nearness.tested, nearness.suspected] = [this.range, nearness.suspected && this.range.isOpen];
    const range = this.range && !this.range.isTested ? (nearness.tested ?? this.range) : this.range;
    // A batch that is averaged is not solved on its own, so its information says little of the whole.
    if (!this.isAveraging || !this.inflation) this.inflation = view.inflation ?? this.inflation;
    const { inflation, smooth } = this;
    const inflated = (part: keyof Variances, offset: number): Float64Array =>
      inflation
        ? multiplied(systematic[part], atLeast(inflation.subarray(offset, offset + sensors), 1))
        : systematic[part];
    const own = { amplitude: inflated('amplitude', 0), phase: inflated('phase', sensors) };
    // A region's sources are all on one side, so they share much of their levels' errors, which the fit then takes as
    // they are. Smooth phases it hides by moving the sources in range, and so inflates.
    const hidden = {
      amplitude: multiple(systematic.amplitude, SHARED_OVER_SEEN - 1),
      phase: multiple(own.phase, SMOOTHNESS - 1),
    };
    const patterned = (part: keyof Variances): Float64Array => {
      const parts = [spherical && hidden[part], range?.variances?.[part], smooth?.[part].variance];
      const all = parts.reduce<Float64Array>((total, one) => (one ? added(total, one) : total), zeros(sensors));
      return atLeast(all, range?.shade ?? 0);
    };
    return {
      factors,
      systematic: own,
      scenery:
        smooth || range || spherical
          ? {
              mean: smooth ? { re: smooth.amplitude.mean, im: smooth.phase.mean } : zeroVector(sensors),
              amplitude: patterned('amplitude'),
              phase: patterned('phase'),
            }
          : undefined,
    };
  }

  private judgeRange(cells: readonly Cell[], { gains, health }: Expectation): void {
    const { model, nominal, pursuit } = this.setting;
    if (model.unsearchable) return;
    const [trusted, least] = [trustedOf(health), this.level.variance];
    const v =
      cells.length > 1
        ? scatterOf(
            cells.map((cell) => ({ freshness: 1, ...cell })),
            least,
            trusted,
          ).variance
        : least;
    const natsForAtLeast = (variance: number): number => (variance > v ? this.misfit.natsForAtLeast(variance) : 0);
    this.range = findRange(model, pursuit(), cells, {
      v,
      natsForAtLeast,
      bending: this.bending,
      concentration: this.concentration,
      deviations: over(gains, nominal),
      trusted,
      nearBefore: (this.nearness.suspected || this.setting.nearness.suspected) === true,
    });
  }

  /** `seen` is the variance that the directions' scatter gives their mean. */
  private judgeSmoothness({ gains, health }: Expectation, seen: number): void {
    const { model, nominal } = this.setting;
    const most = SHARED_OVER_SEEN * Math.max(seen, this.range?.shade ?? 0);
    this.smooth = undefined;
    if (model.matrix || most < DEGREE ** 2) return;
    const [trusted, gauge] = [trustedOf(health), gaugeOf(model)];
    const { re, im } = gauge.logRatio(gains, nominal, trusted);
    const amplitude = smoothError(model.coordinates, gauge.basis.slice(0, 1), re, trusted, most);
    const phase = smoothError(model.coordinates, gauge.basis, im, trusted, most);
    // What shades the levels turns the phases by about as much, even where the hardware's own hide that.
    this.smooth = { amplitude, phase: { ...phase, variance: atLeast(phase.variance, deviation(amplitude.mean) ** 2) } };
  }
}

function nearFinding({ wavelengths, spread }: RangeFinding): Diagnosis {
  return { cause: 'near', wavelengths, spread };
}
