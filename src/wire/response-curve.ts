import type { ResponseCurve } from '../calibration/types.js';

export const CURVE_LISTS = ['frequenciesHz', 'levelDb', 'phaseDeg', 'levelSigmaDb', 'phaseSigmaDeg'] as const;

type ListName = (typeof CURVE_LISTS)[number];

export function curveOf(list: (name: ListName, index: number) => number[]): Record<ListName, number[]> {
  const [frequenciesHz, levelDb, phaseDeg, levelSigmaDb, phaseSigmaDeg] = CURVE_LISTS.map(list);
  return { frequenciesHz, levelDb, phaseDeg, levelSigmaDb, phaseSigmaDeg };
}

/** Whether its lists are finite and of one length, and its frequencies rise. */
export function isSoundCurve(curve: ResponseCurve): boolean {
  const { frequenciesHz } = curve;
  return (
    frequenciesHz.length > 0 &&
    frequenciesHz.every((hertz, k) => hertz > (frequenciesHz[k - 1] ?? -1)) &&
    CURVE_LISTS.every((name) => curve[name].length === frequenciesHz.length && curve[name].every(Number.isFinite))
  );
}
