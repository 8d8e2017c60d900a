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
  /** Nats for each sensor that fitting its gain could win from noise, with a wide margin. */
  evidencePerSensor: tuned(3),
  /** A search can win some tens of nats from a lucky handful of noise snapshots, so a rough fit needs this many more. */
  roughEvidence: tuned(60),
  /** The share of the evidence that must come from beyond the main source. */
  leastVariety: tuned(0.06),
  /** In a clean fit, no sensor has more than this share of its power left over. */
  cleanFit: tuned(0.15),
  /** The lead over scrambled channels, as a share of what the model explains beyond one fixed source. */
  cleanLead: tuned(0.4),
  roughLead: tuned(0.75),
  /** The share of the loud snapshots that a rough fit must explain. */
  loudFitting: tuned(0.6),
  /** With this many nats a reading beyond one fixed source, at this effective rank, no scrambling comes near. */
  overwhelmingEvidence: tuned(1),
  overwhelmingRank: tuned(6),
  /** A shuffle can leave some sensors consistent by luck. With two misfits or more, this many must fit for each. */
  fittingPerMisfit: tuned(4),
  /** Gains are of no use, and most likely wrong, past this median relative variance. */
  usableVariance: tuned(0.1),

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
