/** A small, valid update. `band` overrides the fields of its one band. */
export function sampleUpdate(fields = {}, band = {}) {
  const sensors = [
    { id: 'left', re: 1.25, im: -0.5, amplitudeSigmaDb: 0.1, phaseSigmaDeg: 0.6, health: 'ok' },
    { id: 'right', re: 0, im: 0.8, amplitudeSigmaDb: 3, phaseSigmaDeg: 40, health: 'dead' },
  ];
  const locked = { state: 'locked', reason: '', lastSequence: 255n, explained: 0.99, anchored: false, frozen: false };
  return {
    array: 'roof',
    revision: 1n,
    timeUnixNano: 1_800_000_000_123_456_789n,
    bands: [{ frequencyHz: 2000, ...locked, sensors, ...band }],
    responses: [],
    ...fields,
  };
}

export function sampleMemory(fields = {}) {
  return {
    epoch: 1,
    anchored: false,
    frozen: false,
    lastSequence: '18446744073709551615',
    driftVariance: 1e-7,
    logAmplitude: [0.1, -0.1],
    phase: [3, -3],
    logAmplitudeVariance: [1e-5, 2e-5],
    phaseVariance: [1e-5, 2e-5],
    health: ['ok', 'dead'],
    ...fields,
  };
}
