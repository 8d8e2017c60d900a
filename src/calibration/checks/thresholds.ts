import { DECIBELS_PER_NEPER, DEGREE } from '../../linalg/angles.js';

interface Threshold {
  readonly value: number;
  /** `derived`: it follows from a distribution, as its comment says. `tuned`: it was chosen on simulated and real data. */
  readonly basis: 'derived' | 'tuned';
}

const derived = (value: number): Threshold => ({ value, basis: 'derived' });
const tuned = (value: number): Threshold => ({ value, basis: 'tuned' });

const TABLE = {
  // The lock test.

  /** Two sensors fit any one source. */
  leastSensors: derived(3),
  leastSnapshots: tuned(4),
  /** Nats by which the gains must lead every rival: a rival that is true falls so far behind once in 1,000 times. */
  lead: derived(Math.log(1000)),
  /** Nats by which a slip in the wiring may lead the gains. A lock is refused on less than it takes to name one. */
  slipLead: tuned(1),
  /** Near sources have ranges too, which two places leave open: this share of the waves must come from elsewhere, beyond what noise scatters there. */
  thirdPlace: tuned(0.05),
  /** The probability of near sources from which a far-field model is refused. */
  nearSources: derived(0.5),
  /** And from which they are named for gains that failed, or in a notice, or end a lock, which is tested many times. */
  surelyNear: derived(0.999),
  /** Nats for each sensor that a declared reference must win, which is far more than fitting its gain could. */
  referencePerSensor: tuned(3),
  /** With two loud sensors or more that do not fit, this many must fit for each. */
  fittingPerMisfit: tuned(4),
  /** Gains are of no use with bars of this many degrees. */
  usableDegrees: tuned(15),
  /** With this share of the readings clipped, that is named as the cause of a failure, or in a notice. */
  clippedShare: tuned(0.05),

  // The lock test of the whole spectrum.

  /** The coherence of close sensors, in the lowest bins, from which they hear one sound. */
  commonSound: tuned(0.5),
  /** The pairs' apparent distances may be out by this logarithm in common, and scatter with this variance of it. */
  apparentSize: tuned(0.7),
  distanceMisfit: tuned(0.04),
  /** Direct sound must move by this share of the array's size, and be plane waves but for this share. */
  directMoves: tuned(0.05),
  planeMisfit: tuned(0.05),
  /** Clocks differ once they have drifted this far apart. A talker's moves can mimic half of it. */
  clockMicroseconds: tuned(60),

  // The lock test of covariances.

  /** Nats that a source or a baseline must win beyond the log of the number tried: noise does so once in 400 times. */
  sourceMargin: derived(6),
  /** Real numbers in the data beyond those that are fitted. */
  spareNumbers: tuned(10),
  /** Of the correlations that no single source could hold, this share may be misfit; once locked, this share of all. */
  covarianceMisfit: tuned(0.2),
  trackingMisfit: tuned(0.2),
  /** The median relative variance below which a solve is taken, and that which the next one waits for. */
  covarianceVariance: tuned(0.03),
  stretchVariance: tuned(0.008),
  /** Gains that differ by less than this, in nepers and radians, are the same. */
  harmlessChange: tuned(0.05),
  /** The share of the sky's evidence that must come from the listed sources, for them to fix the ramp. */
  listedShare: tuned(0.7),
  /** A sensor is astray if its misfit is this many times the usual one, and this share of the signal that could show it. */
  sensorExcess: tuned(2),
  sensorMisfit: tuned(0.5),
  /** Standard deviations by which pooled data differ from later ones: one of 1,000 sensors and cuts, once in a million. */
  poolChange: derived(6),
  /** A sparse fit with a median relative variance below this, about 1 degree, leaves covariances nothing to add. */
  ampleVariance: tuned(6e-4),
  /** One that explains this share of the power need only be as good as a stretch. */
  loudShare: tuned(0.6),

  // Tracking.

  /** Nats that confirm gains which came from earlier data: so many a sensor, and more than noise's accidents add. */
  confirmingPerSensor: tuned(2),
  confirmingPerSnapshot: tuned(0.15),
  confirmingLeast: tuned(12),
  /** Changes by these factors may mean that the array is no longer the one that was tested. */
  suspiciousNoise: tuned(2),
  suspiciousEvidence: tuned(2),
  suspiciousAtoms: tuned(1.25),
  /** Gains with this much more evidence, and fewer ghosts, are different gains. */
  clearlyBetter: tuned(1.05),
  /** Drift moves at least this share of the gains by less than this in a batch, in nepers and radians. */
  driftShare: tuned(0.6),
  driftChange: tuned(0.35),
  /** The array is the same one if this share moved by less than this, or the old gains keep this share of the evidence. */
  sameArrayShare: tuned(0.4),
  sameArrayChange: tuned(0.15),
  sameArrayEvidence: tuned(0.4),
  /** A sensor has stepped: a chi-square of two degrees passes this once in 270,000 times. */
  stepScore: derived(25),
  /** The same for the end of a batch: one of 7 lengths on one of 64 sensors passes this once in a million batches. */
  lateStepScore: derived(20),
  /** Nats against chance of a run of unexplained snapshots at the end of a batch. */
  lateChange: tuned(14),
  /** An anchor outlives a change only if the sensors that stayed put would agree so well by chance this seldom. */
  anchorChance: derived(1e-3),
  /** A channel's mean is an offset at this many times its variance: noise on 64 sensors gets there once in 20,000. */
  offsetScore: derived(14),

  // The ramp.

  /** Gains are anchored while the bar of their ramp's shift is under so many degrees, and turns their phases by under so many radians. */
  anchoredDegrees: derived(2),
  anchoredRadians: tuned(0.2),
  /** A reference is there if this share of its snapshots agree on one place. */
  referenceShare: derived(0.5),

  // Health.

  /** Noise alone gives a sensor's summed signal-to-noise ratio a mean of 1, and passes this once in 160,000 times. */
  detectable: derived(12),
  /** A sensor is called dead only if its expected gain would have shown this many times more clearly. */
  deadMargin: tuned(4),
  /** Noise this many times the array's median makes a sensor noisy; it is readmitted below the second figure. */
  noisyFrom: tuned(10),
  noisyUntil: tuned(5),
} as const;

/** Every threshold that decides a state or a health. */
export const THRESHOLDS = Object.fromEntries(
  Object.entries(TABLE).map(([name, { value }]) => [name, value]),
) as Readonly<Record<keyof typeof TABLE, number>>;

/** As many nepers as the usable degrees are radians. */
export const USABLE_DECIBELS = THRESHOLDS.usableDegrees * DEGREE * DECIBELS_PER_NEPER;
