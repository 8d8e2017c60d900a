import { angles, type ComplexVector, fromPolar, magnitudes } from '../../linalg/complex.js';
import { GainBelief } from '../fusion/belief.js';
import { UNKNOWN_VARIANCE } from '../fusion/gain-filter.js';
import { WeakModes } from '../fusion/weak-modes.js';
import type { Gauge } from '../gauge/gauge.js';
import type { BandMemory, StoredVector } from '../types.js';

type BeliefMemory = Omit<BandMemory, 'epoch' | 'frozen' | 'lastSequence'>;

export function storeBelief(belief: GainBelief): BeliefMemory {
  const { gains, health, weakModes, anchorVariance, driftVariance, lasting: systematic } = belief;
  const { amplitude, phase } = belief.randomVariances();
  return {
    anchored: anchorVariance !== undefined,
    driftVariance,
    logAmplitude: [...magnitudes(gains).map(Math.log)],
    phase: [...angles(gains)],
    logAmplitudeVariance: [...amplitude],
    phaseVariance: [...phase],
    health,
    ...(weakModes.indices.length > 0 && {
      determined: weakModes.indices,
      determinedVariance: [...weakModes.variances],
    }),
    ...((systematic.phase.some(Boolean) || systematic.amplitude.some(Boolean)) && {
      systematicVariance: { amplitude: [...systematic.amplitude], phase: [...systematic.phase] },
    }),
    ...(anchorVariance && { anchorVariance: [...anchorVariance] }),
  };
}

export function restoreBelief(gauge: Gauge, memory: BeliefMemory): GainBelief {
  const { determined = [], determinedVariance = [], health, driftVariance } = memory;
  const start = {
    gains: fromPolar(Float64Array.from(memory.phase), Float64Array.from(memory.logAmplitude, Math.exp)),
    amplitudeVariance: Float64Array.from(memory.logAmplitudeVariance),
    phaseVariance: Float64Array.from(memory.phaseVariance),
    health,
  };
  const modeVariances = determined.map((_, k) => determinedVariance[k] ?? UNKNOWN_VARIANCE);
  const belief = new GainBelief(start, new WeakModes(gauge, determined, modeVariances), driftVariance);
  if (memory.anchored) belief.anchorVariance = Float64Array.from(memory.anchorVariance ?? health.map(() => 0));
  const systematic = memory.systematicVariance;
  if (systematic)
    belief.systematic = {
      amplitude: Float64Array.from(systematic.amplitude),
      phase: Float64Array.from(systematic.phase),
    };
  return belief;
}

export function storeVector({ re, im }: ComplexVector): StoredVector {
  return { re: [...re], im: [...im] };
}

export function vectorFrom({ re, im }: StoredVector): ComplexVector {
  return { re: Float64Array.from(re), im: Float64Array.from(im) };
}
